description: "Thunarf (2009), Tables C.1 and C.2: intervals for a low quantile after model selection, n = 100"
seed: 2009
replications: 1000
resamples: 1000
n: 100
statistic: {name: quantile, p: 0.1, label: quantile_0.1}

distributions:
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_4_7: {name: gamma, shape: 4, rate: 7}

methods:
  - interval: [bca, percentile, basic]
    quantile_rule: round_b
    <<: &resampling
      scheme:
        name: [buckland, rms1, rms2]
        models: [{name: weibull, fit: grid}, gamma, lognormal]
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
  weibull_3_2: Weibull(3, 2)
  gamma_4_7: gamma(4, 7)

reference: published.csv

tables:
  C.1: &layout
    title: 95% intervals for the 10th percentile of Weibull(3, 2) after model selection, n = 100
    filter: {distribution: weibull_3_2}
    rows: [scheme, interval]
    measures: [mean_lower, mean_upper, mean_length, miss_left, miss_right, coverage]
    digits: {mean_lower: 4, mean_upper: 4, mean_length: 4, miss_left: 3, miss_right: 3, coverage: 1}
    percent: coverage
    errors: note
  C.2:
    <<: *layout
    title: 95% intervals for the 10th percentile of gamma(4, 7) after model selection, n = 100
    filter: {distribution: gamma_4_7}

figures:
  D.1:
    plot: mean_intervals
    title: Mean 95% intervals for the 10th percentile of Weibull(3, 2) after model selection, n = 100
    filter: {distribution: weibull_3_2}
  D.2:
    plot: mean_intervals
    title: Mean 95% intervals for the 10th percentile of gamma(4, 7) after model selection, n = 100
    filter: {distribution: gamma_4_7}
