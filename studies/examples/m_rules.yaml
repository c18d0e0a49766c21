# Hodges's estimator at a mean of 0 and the maximum have known limits, which resamples of size n miss.
description: "Do the rules that choose m repair the bootstrap where it fails?"
seed: 1
replications: 2000
resamples: 399
n: 1000
statistic: [hodges, max]

distributions:
  uniform: {name: uniform, low: -sqrt(3), high: sqrt(3)}  # mean 0 and variance 1

methods:
  - interval: basic
    m: [n, n^0.5, swanepoel, goetze_rackauskas, bickel_sakov, volatility, samworth]
    label: "{m}"

tables:
  1:
    title: Coverage of 95% basic intervals, and the mean m
    rows: method
    columns: [statistic, measure]
    measures: [coverage, mean_m]
