# The estimate is 0 half the time. How often a resample's is 0 depends on the sample, however large n is.
description: "A mean known not to be negative, when it is 0: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
n: [100, 10000]
statistic: bounded_mean

distributions:
  normal: {name: normal, sd: sqrt(n)}  # so that the true standard error is 0.584 at every n

methods:
  - standard_error: corrected
    m: [n, n^0.5]

tables:
  1: {title: The estimated standard error, rows: [n, method], measures: [empirical_se, mean_se, sd_se]}
