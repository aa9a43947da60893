# A Gaussian regime and a canonical-vine regime (Chollete, Heinen and Valdesogo 2009) for
# the G5: Germany, France, the UK, the US and Japan. The data is the bundled weekly returns of
# 1995 to 2007 in local currency, a stand-in for the paper's MSCI dollar indices.
output: ../runs/g5_regimes
data:
  path: ../data/world_weekly_returns.csv
  columns: [GER, FRA, FTSE, DJIA, JPN]
  kind: returns
  frequency: weekly
  start: 1995-01-01

marginal: {mean: constant, volatility: garch, innovations: skew_t}

dependence:
  model: regime_switching
  regimes:
    - {model: static, families: [gaussian]}
    - model: vine
      structure: canonical
      order: [GER, FRA, FTSE, DJIA, JPN]
      trees: [[survival_gumbel]]    # lower tail dependence on the first market
      families: [gaussian, t]       # in the later trees

risk:
  long_short: [0, 1]    # all long, all short, and each market against the rest
  levels: [0.95, 0.99]

backtest: {scheme: expanding, window: 550, refit_every: 4}

compare:
  gaussian: {dependence: {model: static, families: [gaussian]}}
  vine: {dependence: {model: vine, structure: canonical}}
