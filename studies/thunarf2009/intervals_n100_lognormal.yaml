description: "Thunarf (2009), Table C.3: intervals for a low quantile after model selection, lognormal data"
seed: 2009
replications: 1000
resamples: 1000
n: 100
statistic: {name: quantile, p: 0.1, label: quantile_0.1}

distributions:
  lognormal_0.2_0.3: {name: lognormal, meanlog: 0.2, sdlog: 0.3}

# The text has the gamma fitted exactly at n = 100, but this table needs the grid search.
methods:
  - interval: [bca, percentile, basic]
    quantile_rule: round_b
    <<: &resampling
      scheme:
        name: [buckland, rms1, rms2]
        models: [{name: weibull, fit: grid}, {name: gamma, fit: grid}, lognormal]
      label: "{scheme} {interval}"
  - interval: weighted
    order: drawn  # the tables ignore which replicate owns which weight
    <<: *resampling

names:
  scheme: Method
  buckland: Buckland
  rms1: '$\mathrm{RMS}_1$'
  rms2: '$\mathrm{RMS}_2$'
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
  lognormal_0.2_0.3: lognormal(0.2, 0.3)

reference: published.csv

tables:
  C.3:
    title: 95% intervals for the 10th percentile of lognormal(0.2, 0.3) after model selection, n = 100
    filter: {distribution: lognormal_0.2_0.3}
    rows: [scheme, interval]
    measures: [mean_lower, mean_upper, mean_length, miss_left, miss_right, coverage]
    digits: {mean_lower: 4, mean_upper: 4, mean_length: 4, miss_left: 3, miss_right: 3, coverage: 1}
    percent: coverage
    errors: note

figures:
  D.3:
    plot: mean_intervals
    title: Mean 95% intervals for the 10th percentile of lognormal(0.2, 0.3) after model selection, n = 100
    filter: {distribution: lognormal_0.2_0.3}
