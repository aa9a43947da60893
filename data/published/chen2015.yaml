# The published figures, and where ours are: see `copularisk/config/plan.py`. They never feed a computation.
paper: "Chen, Wang and Pan (2015): a time-varying t copula with g-and-h GARCH marginals"
runs:
  model:
    config: papers/chen2015.yaml
    market: china_hk_taiwan_us.csv
    commands: [var, diagnose]
    pictures: "Shanghai, Hong Kong, Taiwan and the US"
  bundled:
    config: gh_tse_tsui.yaml
    commands: [fit]
    label: "the bundled FTSE, S&P 500, DAX and CAC of 1991 to 1998"
    pictures: "The same model in 1991-98"

tables:
  - title: "Table 1: moments of the daily log returns"
    source: {run: model, file: diagnose_summary, value: value, asset: "{row}", statistic: "{column}"}
    rows: &indices {SSEC: {}, HSI: {}, TWII: {}, SP500: {}}
    columns: {mean: {}, sd: {}, skewness: {}, kurtosis: {}}
    published:
      - [2.5078e-4, 0.0181, -0.2144, 7.4467]
      - [7.4505e-5, 0.0177, -0.2765, 11.6866]
      - [3.9511e-5, 0.0140, -0.9091, 17.2823]
      - [-9.7173e-5, 0.0148, -0.3701, 12.0177]
    note: "The paper's Taiwan series does not match our TAIEX closes."
  - title: "Tables 2 to 5: marginals"
    source: {run: model, file: marginals, value: value, asset: "{row}", parameter: "{column}"}
    rows: *indices
    columns: {mu: {}, omega: {times: 10000}, alpha: {}, beta: {}}
    published:
      [[0.00025, 0.0551, 0.0617, 0.8583], [0.000075, 0.0342, 0.0586, 0.8987], [0.0004, 0.0343, 0.0517, 0.9054], [-0.0001, 0.0251, 0.0861, 0.8738]]
    note: "omega is in percent squared. Our g-and-h law has variance 1 and the paper's has not, so omega and alpha differ in scale."
  - title: "g and h, which the paper does not report"
    source: {run: model, file: marginals, value: value, asset: "{row}", parameter: "{column}"}
    rows: *indices
    columns: {g: {}, h: {}}
  - title: "Table 6: the copula"
    source: {run: model, file: copula, value: value, parameter: "{row}"}
    rows:
      {"rho[SSEC,HSI]": {}, "rho[SSEC,TWII]": {}, "rho[SSEC,SP500]": {}, "rho[HSI,TWII]": {}, "rho[HSI,SP500]": {},
       "rho[TWII,SP500]": {}, a: {}, b: {}, nu: {}}
    columns: {estimate: {}, t: {over: {value: std_error}}}
    published:
      [[0.256, 13.51], [0.139, 11.02], [0.021, 3.431], [0.528, 5.763], [0.193, 9.564], [0.128, 2.529], [0.008, 5.179], [0.987, 3.561], [14.57, 6.871]]
  - title: "Table 7 beside our long-run quantiles"
    source: {run: model, file: var, value: unconditional_var, times: -1, portfolio: "{row}"}
    rows: &portfolios
      {"1:1:1:1": {}, "2:0:1:1": {}, "3:0:0:1": {}, "4:0:0:0": {}, "1:2:0:1": {}, "1:3:0:0": {}, "0:4:0:0": {},
       "1:1:2:0": {}, "0:1:3:0": {}, "0:0:4:0": {}, "0:1:2:2": {}, "0:0:1:3": {}, "0:0:0:4": {}}
    columns: &levels {1%: {level: 0.99}, 5%: {level: 0.95}, 10%: {level: 0.9}, 15%: {level: 0.85}}
    published: &table7
      - [-0.0303, -0.0165, -0.0116, -0.0086]
      - [-0.0329, -0.0177, -0.0128, -0.0093]
      - [-0.0418, -0.0226, -0.0157, -0.0116]
      - [-0.0536, -0.0285, -0.0199, -0.0150]
      - [-0.0361, -0.0189, -0.0132, -0.0100]
      - [-0.0426, -0.0236, -0.0165, -0.0123]
      - [-0.0491, -0.0269, -0.0190, -0.0138]
      - [-0.0332, -0.0176, -0.0119, -0.0093]    # printed as -0.332
      - [-0.0403, -0.0196, -0.0127, -0.0097]
      - [-0.0420, -0.0211, -0.0139, -0.0101]
      - [-0.0359, -0.0181, -0.0128, -0.0094]
      - [-0.0402, -0.0206, -0.0146, -0.0108]
      - [-0.0425, -0.0230, -0.0157, -0.0119]
    note: "Weights are in quarters. 0:1:2:2 adds up to 1.25, as printed."
  - title: "Table 7 beside our forecast for the next day"
    source: {run: model, file: var, value: var, times: -1, portfolio: "{row}"}
    rows: *portfolios
    columns: *levels
    published: *table7
    note: "Averaged over 100 draws of the parameters, as in the paper's section 5."
  - title: "The same model on other markets"
    source: {run: bundled, file: copula, parameter: "{row}"}
    rows: {a: {}, b: {}, nu: {}}
    columns: {estimate: {value: value}, standard error: {value: std_error}}
