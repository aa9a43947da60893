# Ignatieva (2005), chapter 9: LCPD on DaimlerChrysler and Volkswagen, 2000 to 2004, with the VaR backtest that the
# thesis leaves for later. The prices are not bundled: pass a file as --data, or run `copularisk download` on this config.
output: ../../runs/papers/ignatieva2005_pair
data:
  path: ../../data/markets/german_stocks.csv
  columns: [DAI, VOW]
  start: 2000-01-01
  end: 2004-12-31
  download:
    provider: yahoo
    symbols: {DAI: MBG.DE, VOW: VOW.DE, ALV: ALV.DE, MUV2: MUV2.DE, BAYN: BAYN.DE, BAS: BAS.DE}

marginal:
  mean: zero
  volatility: {model: ewma, decay: 0.951229}    # exp(-1/20), equation 9.1
  innovations: normal

dependence: {model: lcpd, family: gumbel, m0: 20, c: 1.25, rho1: 0.25, rho2: 0.3, alpha: 0.05}

risk: {aggregation: log}
backtest: {scheme: expanding, window: 250, refit_every: 50}

compare:
  window: {dependence: {model: time_varying, family: gumbel, dynamics: moving_window, window: 250}}
  static: {dependence: {model: static, families: [gumbel]}}
