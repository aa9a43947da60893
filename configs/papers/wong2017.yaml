# Wong, Tong, Siu and Lu (2017), section 5: 95 % VaR on 200 days of the 2008 crisis, from windows of 300.
# As it stands this is table 12 (daily refits); `--set backtest.scheme=fixed` gives table 11.
# The closes of ^FTSE and ^GSPC are not bundled: pass a file as --data, or run `copularisk download` on this config.
output: ../../runs/papers/wong2017
data:
  path: ../../data/markets/ftse_sp500.csv
  columns: [FTSE, SP500]
  start: 2007-04-20
  end: 2009-04-27
  download: {provider: yahoo, symbols: {FTSE: ^FTSE, SP500: ^GSPC}}

marginal:
  mean: {model: setar, regimes: 2, order: 1, threshold_on: level, candidates: 20, trim: 0.15}
  volatility: constant
  innovations: normal

dependence:
  model: threshold
  families: [gaussian, clayton, gumbel, frank]
  criterion: loglik

risk:
  portfolios:
    ftse: {FTSE: 1}
    sp500: {SP500: 1}
    equal: {FTSE: 0.5, SP500: 0.5}
  levels: [0.95]
  aggregation: log

backtest:
  window: 300
  scheme: rolling

compare:
  ar:
    marginal: {mean: ar, volatility: constant, innovations: normal}
    dependence: {model: static, families: [gaussian]}
  garch:
    marginal: {mean: ar, volatility: garch, innovations: normal}
    dependence: {model: static, families: [gaussian, clayton, gumbel, frank], criterion: loglik}
