description: "Thunarf (2009), Table 2.1 and Figures 2.1 and 2.3: the populations of the two studies"
seed: 2009
replications: 1000
n: 100
statistic: [mean, variance]

distributions:
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_7.57_4.24: {name: gamma, shape: 7.570403, rate: 4.238845}
  lognormal_0.52_0.35: {name: lognormal, meanlog: 0.5179213, sdlog: 0.3522335}
  gamma_4_7: {name: gamma, shape: 4, rate: 7}
  lognormal_0.2_0.3: {name: lognormal, meanlog: 0.2, sdlog: 0.3}

methods:
  - {estimator: plain, label: simulation}

names:
  weibull_3_2: Weibull(3, 2)
  gamma_7.57_4.24: gamma(7.57, 4.24)
  lognormal_0.52_0.35: lognormal(0.52, 0.35)
  gamma_4_7: gamma(4, 7)
  lognormal_0.2_0.3: lognormal(0.2, 0.3)
  truth: Exact
  mean_estimate: Simulated

tables:
  2.1:  # the thesis prints formulas; these are their values
    title: The means and variances of the populations, exact and simulated
    rows: [distribution, statistic]
    measures: [truth, mean_estimate]

figures:
  2.1:
    plot: populations
    title: The populations of the study of selection
    filter: {distribution: [weibull_3_2, gamma_7.57_4.24, lognormal_0.52_0.35]}
  2.3:
    plot: populations
    title: The populations of the study of intervals
    filter: {distribution: [weibull_3_2, gamma_4_7, lognormal_0.2_0.3]}
