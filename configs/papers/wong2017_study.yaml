# Wong, Tong, Siu and Lu (2017), section 4: samples of a Copula-TAR model with another family in each of four cells.
# Run it with `copularisk study`.
output: ../../runs/papers/wong2017_study
study:
  replications: 1000
  rows: 1000
  marginals:
    X:
      <<: &setar {mean: setar, volatility: constant, innovations: normal}
      parameters: {regime1.mu: -0.007, regime1.phi1: 0.3, regime1.sigma: 0.025, threshold: -0.025,
                   regime2.mu: -0.027, regime2.phi1: 0.1, regime2.sigma: 0.015}
    Y:
      <<: *setar
      parameters: {regime1.mu: 0.004, regime1.phi1: 0.6, regime1.sigma: 0.02, threshold: -0.005,
                   regime2.mu: -0.004, regime2.phi1: 0.2, regime2.sigma: 0.01}
  copulas:    # cells (1,1), (1,2), (2,1), (2,2)
    - {family: gumbel, parameters: {theta: 1.5}}
    - {family: frank, parameters: {theta: 3}}
    - {family: clayton, parameters: {theta: 1.5}}
    - {family: gaussian, parameters: {rho: 0.7}}

marginal:
  mean: {model: setar, candidates: 20, trim: 0.15}
  volatility: constant
  innovations: normal
dependence: {model: threshold, families: [gaussian, clayton, gumbel, frank], criterion: loglik}

compare:
  # One family in every cell: tables 4, 5 and 8.
  gaussian: {dependence: {model: threshold, families: [gaussian]}}
  clayton: {dependence: {model: threshold, families: [clayton]}}
  gumbel: {dependence: {model: threshold, families: [gumbel]}}
  frank: {dependence: {model: threshold, families: [frank]}}
  # No thresholds at all: tables 2 and 3.
  plain gaussian:
    marginal: &ar {mean: ar, volatility: constant, innovations: normal}
    dependence: {families: [gaussian]}
  plain clayton: {marginal: *ar, dependence: {families: [clayton]}}
  plain gumbel: {marginal: *ar, dependence: {families: [gumbel]}}
  plain frank: {marginal: *ar, dependence: {families: [frank]}}
