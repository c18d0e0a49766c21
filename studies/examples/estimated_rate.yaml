description: "What does it cost to estimate the rate tau from the data instead of knowing it?"
seed: 1
replications: 2000
n: [100, 1000]
statistic: [mean, max]  # whose rates are n^0.5 and n

distributions:
  uniform: uniform

methods:
  - {interval: basic, m: n^0.5, label: known}
  - {interval: basic, m: n^0.5, tau: estimate, label: estimated}

tables:
  1:
    title: A known rate against an estimated one
    rows: [statistic, n, method]
    measures: [coverage, median_length, mean_rate_exponent]
