# At a mean of 0 the ordinary bootstrap tends to a random law, centred in the wrong place.
description: "Hodges's estimator at 0: the ordinary bootstrap fails, and m < n repairs it"
seed: 1
replications: 4000
n: [100, 400, 1600]
statistic: {name: hodges, shrink: 0.5, label: hodges}

distributions:
  normal: normal

methods:
  - interval: basic
    m: [n, n^0.5, samworth]

tables:
  1: {title: The ordinary bootstrap against m < n, rows: [method, n], measures: [coverage, miss_left, miss_right]}
