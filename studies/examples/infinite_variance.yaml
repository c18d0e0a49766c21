# A few huge values rule the sample, and resamples of size n do not settle on one law.
description: "A mean with infinite variance: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 2000
level: 0.9
n: [100, 1000, 10000]
statistic: mean

distributions:
  pareto: {name: pareto, shape: 1.5}

methods:
  - interval: [basic, studentized]
    m: [n, n^(1/3)]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: method, columns: n, measures: coverage}
