# Ignatieva (2005), examples 8.2 and 8.3: how soon LCPD follows a jump of the parameter from 1, and back.
# Run it with `copularisk study`.
output: ../../runs/papers/ignatieva2005_jumps
study:
  model: jumps
  replications: 200
  designs:
    to 3: [{days: 80, theta: 1}, {days: 80, theta: 3}, {days: 80, theta: 1}]
    to 2: [{days: 80, theta: 1}, {days: 80, theta: 2}, {days: 80, theta: 1}]

dependence: &lcpd
  {model: lcpd, family: gumbel, m0: 20, c: 1.25, rho1: 0.25, rho2: 0.3, alpha: 0.05, max_length: 240, null_theta: 1}

compare:
  gumbel 1.2: {dependence: {<<: *lcpd, c: 1.2, rho1: 0.2}}
  gumbel 1.1: {dependence: {<<: *lcpd, c: 1.1, rho1: 0.1}}
  clayton 1.25: {dependence: {<<: *lcpd, family: clayton}}
  clayton 1.2: {dependence: {<<: *lcpd, family: clayton, c: 1.2, rho1: 0.2}}
  clayton 1.1: {dependence: {<<: *lcpd, family: clayton, c: 1.1, rho1: 0.1}}
