description: "Thunarf (2009), Table C.4: the parametric bootstrap when the model is known"
seed: 2009
replications: 1000
resamples: 1000
n: 100
statistic: {name: quantile, p: 0.1, label: quantile_0.1}

distributions:
  gamma_4_7: {name: gamma, shape: 4, rate: 7}

# The table needs the grid search for the gamma, and centres on the three-model average although the model is known.
methods:
  - interval: [bca, percentile, basic]
    quantile_rule: round_b
    <<: &resampling
      scheme: {name: known, model: {name: gamma, fit: grid}}
      centre:
        name: averaged
        models: [{name: weibull, fit: grid}, {name: gamma, fit: grid}, lognormal]
      label: "{scheme} {interval}"
  - interval: weighted
    order: drawn  # the tables ignore which replicate owns which weight
    <<: *resampling

names:
  scheme: Method
  known: noMS
  bca: '$\mathrm{BC}_a$'
  percentile: '$\mathrm{PCTL}_1$'
  basic: '$\mathrm{PCTL}_2$'
  weighted: Weighted
  mean_lower: Lower bound
  mean_upper: Upper bound
  mean_length: Length
  miss_left: Miss left
  miss_right: Miss right
  quantile_0.1: 10th percentile
  gamma_4_7: gamma(4, 7)

reference: published.csv

tables:
  C.4:
    title: 95% intervals for the 10th percentile of gamma(4, 7) with the model known, n = 100
    filter: {distribution: gamma_4_7}
    rows: [scheme, interval]
    measures: [mean_lower, mean_upper, mean_length, miss_left, miss_right, coverage]
    digits: {mean_lower: 4, mean_upper: 4, mean_length: 4, miss_left: 3, miss_right: 3, coverage: 1}
    percent: coverage
    errors: note

figures:
  D.4:
    plot: mean_intervals
    title: Mean 95% intervals for the 10th percentile of gamma(4, 7) with the model known, n = 100
    filter: {distribution: gamma_4_7}
