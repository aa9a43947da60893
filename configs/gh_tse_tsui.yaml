# GARCH with Tukey's g-and-h law, joined by a t copula with Tse-Tsui correlations (Chen, Wang and Pan 2015),
# on the bundled index closes of 1991 to 1998. The paper's own markets are in papers/chen2015.yaml.
output: ../runs/gh_tse_tsui
data:
  path: ../data/indices_1991_1998.csv
  columns: [FTSE, SP500, DAX, CAC]

marginal: {mean: constant, volatility: garch, innovations: gh}
dependence: {model: time_varying, family: t, dynamics: tse_tsui}

risk:
  parameter_draws: 50      # average over the estimates' uncertainty, and give an interval
  unconditional: 250000    # and the long-run risk

backtest: {window: 1000, start: 1998-01-02, refit_every: 10}
