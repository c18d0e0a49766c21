description: "Do the better p-values of Santana (2009) survive fresh final resamples?"
seed: 2009
replications: 1500
resamples: 1000
n: [20, 50]

distributions:
  normal: normal
  exponential: exponential
  laplace: laplace

methods:
  - test: bootstrap
    side: right
    m: [ks, cvm]
    reuse: [true, false]
    label: "{m} reuse={reuse}"

tables:
  1:
    title: Error of the p-value of a mean, as a percentage of its error at m = n
    rows: [distribution, n]
    columns: method
    measures: p_error_ratio
