# The kernel xy is degenerate under the population, whose mean is 0, but not under the sample.
description: "A degenerate U-statistic: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
level: 0.8
n: [100, 400, 1600]
statistic: u_statistic

distributions:
  normal: normal

methods:
  - interval: basic
    m: [n, n^0.5, n^(1/3)]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: [method, n], measures: [coverage, miss_left, miss_right]}
