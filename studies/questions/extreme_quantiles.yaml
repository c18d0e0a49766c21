# Thunarf (2009) studied the 0.1 quantile only, and asked whether the intervals hold up further out.
description: "Do intervals after model selection keep their coverage for extreme quantiles?"
seed: 2009
replications: 2000
resamples: 1000
n: 100
factors: {p: [0.5, 0.1, 0.01, 0.001]}
statistic: {name: quantile, p: p}

distributions:
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_4_7: {name: gamma, shape: 4, rate: 7}
  lognormal_0.2_0.3: {name: lognormal, meanlog: 0.2, sdlog: 0.3}

methods:
  - interval: [bca, percentile]
    scheme: {name: [buckland, rms2], models: [weibull, gamma, lognormal]}
    label: "{scheme} {interval}"

names:
  weibull_3_2: Weibull(3, 2)
  gamma_4_7: gamma(4, 7)
  lognormal_0.2_0.3: lognormal(0.2, 0.3)
  buckland: Buckland
  rms2: '$\mathrm{RMS}_2$'
  bca: BCa

tables:
  1:
    title: Coverage of 95% intervals for the p quantile after model selection
    rows: [distribution, p]
    columns: [scheme, interval]
    measures: coverage
    percent: true
    digits: 1
    errors: note
