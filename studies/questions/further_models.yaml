# Thunarf (2009) chose among three models, one of which was true, and asked about more. Here the normal and the
# exponential join them, and the log-logistic population is none of the five.
description: "Do further candidate models change the intervals after model selection?"
seed: 2009
replications: 2000
resamples: 1000
n: 100
factors: {p: [0.1, 0.01]}
statistic: {name: quantile, p: p}

distributions:
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_4_7: {name: gamma, shape: 4, rate: 7}
  lognormal_0.2_0.3: {name: lognormal, meanlog: 0.2, sdlog: 0.3}
  log_logistic: {name: scipy.fisk, c: 6}

methods:
  - interval: [bca, percentile]
    scheme: {name: rms2, models: [weibull, gamma, lognormal]}
    label: "{interval} of 3"
  - interval: [bca, percentile]
    scheme: {name: rms2, models: [weibull, gamma, lognormal, normal, exponential]}
    label: "{interval} of 5"

names:
  bca of 3: BCa, 3 models
  bca of 5: BCa, 5 models
  percentile of 3: Percentile, 3 models
  percentile of 5: Percentile, 5 models
  weibull_3_2: Weibull(3, 2)
  gamma_4_7: gamma(4, 7)
  lognormal_0.2_0.3: lognormal(0.2, 0.3)
  log_logistic: log-logistic(6)

tables:
  1:
    title: 95% intervals for the p quantile, by the two-step RMS method with three and with five models
    rows: [distribution, p]
    filter: {method: [bca of 3, bca of 5, percentile of 3, percentile of 5]}
    columns: method
    measures: [coverage, mean_length]
    percent: coverage
    digits: {coverage: 1, mean_length: 3}
    errors: note
