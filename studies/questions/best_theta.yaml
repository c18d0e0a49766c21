# Smith and Taylor (2001) found theta = 0.75 best, and asked whether that depends on k, n or the distribution.
description: "Which theta gives the adjusted percentile interval its nominal coverage?"
seed: 2001
replications: 10000
resamples: 999
level: 0.90
n: [20, 40, 200]
statistic: mean

distributions:  # as in the paper, all with mean 4 and variance 8
  normal: {name: normal, mean: 4, sd: sqrt(8)}
  chi2_4: {name: chi2, df: 4}
  laplace: {name: laplace, location: 4, scale: 2}
  mixture:
    name: mixture
    weights: [0.8, 0.2]
    components:
      - {name: normal, mean: 4.8, sd: sqrt(6.45)}
      - {name: normal, mean: 0.8, sd: sqrt(1.4)}

methods:
  - interval: percentile
  - interval: adjusted
    scheme: {name: dependent, k: 2}
    theta: [0.5, 0.75, 1, 1.25, 1.5, 2]  # beyond 2 the limits would lie outside the replicates
  - interval: adjusted
    scheme: {name: dependent, k: [4, 10]}
    theta: [0.5, 0.75, 1, 1.25, 1.5, 2, 3]

names:
  chi2_4: '$\chi^2_4$'
  laplace: double exponential
  theta: '$\theta$'
  percentile: Ordinary

tables:
  1: &layout
    title: Coverage of 90% adjusted percentile intervals, beside that of the ordinary percentile interval
    rows: [n, scheme.k]
    columns: theta
    measures: coverage
    digits: 3
    errors: note
  2:
    <<: *layout
    title: Mean length of 90% adjusted percentile intervals, beside that of the ordinary percentile interval
    measures: mean_length

figures:
  1:
    plot: against
    title: Coverage against theta
    filter: {interval: adjusted, n: [20, 200], distribution: [normal, chi2_4, laplace]}
    measure: coverage
    factor: theta
