# At a mean of 0 the rate is n, and the bootstrap root keeps a cross term of order sqrt(m/n).
description: "A squared mean at 0: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
level: 0.9
n: [100, 400, 1600]
statistic: squared_mean

distributions:
  normal: normal

methods:
  - interval: basic
    side: lower
    m: [n, n^0.5]
    label: "basic m={m}"

tables:
  1: {title: The ordinary bootstrap against m < n, rows: method, columns: n, measures: coverage}
