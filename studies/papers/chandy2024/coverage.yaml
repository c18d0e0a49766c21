description: "Chandy, Schifano and Yan (2024): the coverage of block bootstrap intervals"
seed: 2024
replications: 4000
resamples: 1000
n: [100, 200, 400, 800]

factors:
  phi: [0, 0.2, 0.4]

distributions:
  "ar1 phi={phi}": {name: arma, ar: phi, standardize: true}
  "ar1_exponential phi={phi}": {name: arma, ar: phi, marginal: exponential}

statistic: [mean, sd, {name: autocorrelation, pearson: true, label: autocorrelation}]

methods:
  - interval: [percentile, basic, bc, bca, recentred]
    scheme: &short {name: circular_block, block: ceil(n^(1/3))}
    quantile_rule: linear
    ties: strict
    label: "{interval} l=n^(1/3)"
  - {interval: normal, scheme: *short, label: normal l=n^(1/3)}
  - interval: t
    se: {name: bootstrap, scheme: *short}
    df: n/ceil(n^(1/3)) - 1
    label: student l=n^(1/3)
  - interval: [percentile, basic, bc, bca, recentred]
    scheme: &long {name: circular_block, block: ceil(2n^(1/3))}
    quantile_rule: linear
    ties: strict
    label: "{interval} l=2n^(1/3)"
  - {interval: normal, scheme: *long, label: normal l=2n^(1/3)}
  - interval: t
    se: {name: bootstrap, scheme: *long}
    df: n/ceil(2n^(1/3)) - 1
    label: student l=2n^(1/3)

reference: published.csv

tables:
  norm_mu: {filter: {distribution: ar1, statistic: mean}, rows: [phi, method], columns: n, measures: coverage}
  norm_sigma: {filter: {distribution: ar1, statistic: sd}, rows: [phi, method], columns: n, measures: coverage}
  norm_phi: {filter: {distribution: ar1, statistic: autocorrelation}, rows: [phi, method], columns: n, measures: coverage}
  exp_mu: {filter: {distribution: ar1_exponential, statistic: mean}, rows: [phi, method], columns: n, measures: coverage}
  exp_sigma: {filter: {distribution: ar1_exponential, statistic: sd}, rows: [phi, method], columns: n, measures: coverage}
  exp_phi: {filter: {distribution: ar1_exponential, statistic: autocorrelation}, rows: [phi, method], columns: n, measures: coverage}
