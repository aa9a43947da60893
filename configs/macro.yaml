# US industrial production and unemployment, monthly, up to the pandemic. Try `diagnose`, then `forecast`.
output: ../runs/macro
data:
  path: ../data/macro_monthly.csv
  columns: [INDPRO, UNRATE]
  kind: levels
  transform: log_difference    # both wander, so their growth is modelled; forecasts come back as levels
  end: 2019-12-01

marginal:
  mean: auto
  volatility: auto
  innovations: auto
  autocopula: auto

dependence:
  model: static
  families: [independence, gaussian, t]

forecast:
  horizon: 12
  holdout: 60

backtest:
  window: 200
  refit_every: 12
