description: "Santana (2009), Tables 6.1 and 6.2: right-sided tests of a mean with m chosen from the data"
seed: 2009
replications: 4000
resamples: 1000  # and R = 200 inner resamples, the rules' default
level: 0.95
n: [20, 30, 50]
statistic: mean

distributions:
  normal: normal
  exponential: exponential
  laplace: laplace

methods:
  - &test
    test: bootstrap
    side: right
    m: [n, sakov_critical]
    quantile_rule: floor_b
    reuse: true  # the final decision rests on the resamples that chose m
    null_samples: 1000
    label: "test m={m}"
  - <<: *test
    m: size
    reuse: false  # for this rule alone, fresh resamples fit the printed gain
  - <<: *test
    m: [sakov_p, ks, cvm]
    replications: 1500

names:
  m=n: '$S_\mathrm{trad}$'
  m=size: '$S_\mathrm{new}$'
  sakov_critical: '$S_\mathrm{sak}$'
  sakov_p: '$R_\mathrm{sak}$'
  ks: '$R_\mathrm{new}$ KS'
  cvm: '$R_\mathrm{new}$ CvM'
  normal: Normal
  exponential: Exponential
  laplace: Double exponential

reference: published.csv

tables:
  6.1:
    title: Size of the 5% bootstrap test of a mean
    filter: {m: [n, size, sakov_critical]}
    rows: n
    columns: [distribution, m]
    measures: rejection_rate
    digits: 3
    errors: note
  6.2:
    title: Error of the p-value in the test of a mean, as a percentage of its error at m = n
    filter: {m: [sakov_p, ks, cvm]}
    rows: n
    columns: [distribution, m]
    measures: p_error_ratio
    digits: 2
    errors: note
