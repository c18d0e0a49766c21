# Your data stand in for the population. Samples from them have no tail beyond your largest value,
# so the coverage found here is, if anything, better than you will get.
description: "Which interval should I trust for data like mine?"
seed: 1
replications: {target_mcse: 0.003, measure: coverage, max: 100000}
n: [30, 120]  # the size that you have, or plan
statistic: mean

distributions:
  stays: {name: data, file: stays.csv, column: days}

methods:
  - interval: [t, percentile, basic, bca, abc, studentized]

tables:
  1: {title: Coverage and its price, measures: [coverage, miss_left, mean_length]}
