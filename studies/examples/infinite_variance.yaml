# A few huge values rule the sample, and resamples of size n do not settle on one law.
# The studentized interval on subsamples needs no rate; the basic one uses the known n^(1/3).
description: "A mean with infinite variance: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
n: [100, 400, 1600]
statistic: mean

distributions:
  stable: {name: stable, alpha: 1.5}

methods:
  - interval: [basic, studentized]
  - interval: [basic, studentized]
    scheme: subsample
    m: n^0.5

tables:
  1: {title: The ordinary bootstrap against m < n, rows: [method, n], measures: [coverage, miss_left, miss_right]}
