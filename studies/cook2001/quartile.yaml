description: "Cook and others (2001), Example 4.1: the sampling distribution of an upper quartile"
seed: 2001
replications: 1000
n: 25
statistic: {name: quantile, p: 0.75, label: quantile_0.75}

distributions:
  normal_0_1: normal

methods:
  - estimator: plain
    label: simulation

names:
  quantile_0.75: upper quartile
  normal_0_1: $N(0, 1)$

reference:
  file: published.csv
  measures: [mean_estimate, empirical_se]  # the example's other numbers are no Monte Carlo averages

tables:
  example_4.1:
    title: The upper quartile of 25 standard normal values
    rows: method
    measures: [mean_estimate, empirical_se]

figures:
  4.1: {plot: histogram, title: The upper quartiles of 1000 standard normal samples}
