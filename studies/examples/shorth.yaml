# The mean of the shortest half converges at n^(1/3), where the ordinary bootstrap is inconsistent.
description: "The shorth: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 2000
resamples: 399
n: [100, 500, 2500]
statistic: shorth

distributions:
  normal: normal

methods:
  - interval: basic
    m: [n, n^0.5]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: method, columns: n, measures: coverage}
