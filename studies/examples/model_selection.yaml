description: "Study II of Thunarf (2009) with the sound defaults: exact fits, and weights sorted with the replicates"
seed: 2009
replications: 1000
resamples: 1000
n: [20, 100]
statistic: {name: quantile, p: 0.1, label: quantile_0.1}

distributions:
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_4_7: {name: gamma, shape: 4, rate: 7}
  lognormal_0.2_0.3: {name: lognormal, meanlog: 0.2, sdlog: 0.3}

methods:
  - interval: [bca, percentile, basic, weighted]
    scheme: [buckland, rms1, rms2]
    label: "{scheme} {interval}"

tables:
  1:
    title: Coverage of 95% intervals for the 0.1 quantile
    rows: method
    columns: distribution
    measures: coverage
