# A t copula with DCC correlations on ten US stocks of 2014 to 2022, with rivals, stress tests and an allocation.
output: ../runs/dcc
data:
  path: ../data/us20_stocks.csv
  columns: [AAPL, MSFT, JPM, BAC, XOM, CVX, JNJ, PFE, KO, WMT]
  start: 2014-01-01

marginal: {mean: constant, volatility: gjr, innovations: skew_t}
dependence: {model: time_varying, family: t, dynamics: dcc}

risk:
  portfolios:
    equal: {AAPL: 0.1, MSFT: 0.1, JPM: 0.1, BAC: 0.1, XOM: 0.1, CVX: 0.1, JNJ: 0.1, PFE: 0.1, KO: 0.1, WMT: 0.1}
    tech_over_oil: {AAPL: 0.5, MSFT: 0.5, XOM: -0.5, CVX: -0.5}
  levels: [0.975, 0.99]
  value: 10000000

backtest: {window: 1000, start: 2020-01-02, refit_every: 10}

compare:
  static: {dependence: {model: static, families: [t]}}
  history: {baseline: historical, window: 250}
  filtered: {baseline: filtered_historical}
  riskmetrics: {baseline: riskmetrics}

stress:
  bank run: {moves: {JPM: -0.1}}
  oil up, tech down: {moves: {XOM: 0.04, AAPL: -0.04}}
  storm: {volatility: 3}
  Lehman: {replay: {start: 2008-09-15, end: 2008-10-10}}

allocate: {bounds: [0, 0.25]}
