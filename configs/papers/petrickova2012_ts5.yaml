# Petrickova and Komornikova (2012), TS5: US unemployment, in a later vintage than theirs.
# The class of the mean and its 2 regimes are the paper's; `--set marginal.mean=auto` lets the data choose.
# The paper leaves the last 5 values out of every fit. `forecast` does so itself; the other commands need an earlier end.
#   tables 1 and 2, remaining nonlinearity:  diagnose --set data.end=2010-01-01 --set marginal.mean.regimes=2
#   table 2, serial correlation and BDS:     diagnose --set data.end=2010-01-01 --set marginal.autocopula=none
#   table 4:                                 fit-marginals --set data.end=2010-01-01
#   tables 5 and 6:                          forecast
output: ../../runs/papers/petrickova2012_ts5
data:
  path: ../../data/macro_monthly.csv
  columns: [UNRATE]
  kind: levels
  start: 1999-06-01
  end: 2010-06-01

marginal:
  # The paper gives no orders or delays. Its short series support these at most.
  mean: {model: estar, regimes: 2, order: auto, max_order: 5, delay: auto}
  volatility: constant
  innovations: normal
  autocopula:
    families:
      [gumbel, clayton, frank, bb1, mixed_ev, galambos,
       clayton+gumbel, clayton+frank, gumbel+frank, clayton+bb1, gumbel+bb1, frank+bb1]
    thinning: 2    # the paper does not give its own

diagnose:
  replications: 999

forecast:
  horizon: 5
  holdout: 5
