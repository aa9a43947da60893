# A Gumbel copula followed by local change point detection, with EWMA marginals (Ignatieva 2005), on the bundled
# DAX and CAC closes of 1991 to 1998. The thesis' own stocks are in papers/ignatieva2005.yaml.
output: ../runs/lcpd
data:
  path: ../data/indices_1991_1998.csv
  columns: [DAX, CAC]

marginal:
  mean: zero
  volatility: {model: ewma, decay: 0.951229}    # exp(-1/20), as in the thesis
  innovations: normal

dependence: {model: lcpd, family: gumbel, m0: 20, c: 1.25, rho1: 0.25, rho2: 0.3, alpha: 0.05}

backtest: {window: 500, start: 1997-01-02}

compare:
  window: {dependence: {model: time_varying, family: gumbel, dynamics: moving_window, window: 250}}
  gas: {dependence: {model: time_varying, family: gumbel, dynamics: gas}, refit_every: 10}
