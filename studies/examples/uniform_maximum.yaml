# A resample of size n repeats the sample maximum 63% of the time, however large n is.
description: "The maximum of uniform data: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
n: [100, 400, 1600]
statistic: max

distributions:
  uniform: uniform

methods:
  - interval: basic
    m: [n, n^0.5]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: method, columns: n, measures: coverage}
