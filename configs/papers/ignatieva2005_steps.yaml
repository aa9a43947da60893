# Ignatieva (2005), example 8.1: a Clayton parameter in four steps. Run it with `copularisk study`.
output: ../../runs/papers/ignatieva2005_steps
study:
  model: jumps
  designs:
    steps: [{days: 40, theta: 1}, {days: 40, theta: 5}, {days: 40, theta: 10}, {days: 40, theta: 3}]

dependence: {model: lcpd, family: clayton, m0: 20, c: 1.1, rho1: 0.1, rho2: 0.3, alpha: 0.05, max_length: 160, null_theta: 1}
