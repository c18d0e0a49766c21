# At a mean of 0 the rate is n, and the bootstrap root keeps a cross term of order sqrt(m/n).
# That term fades slowly, so m must be very small, and even then the repair is gradual.
description: "A squared mean at 0: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
level: 0.8
n: [100, 400, 1600]
statistic: squared_mean

distributions:
  normal: normal

methods:
  - interval: basic
    m: [n, n^0.5, n^(1/3)]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: [method, n], measures: [coverage, miss_left, miss_right]}
