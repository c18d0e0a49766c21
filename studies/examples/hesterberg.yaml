description: How often 95% intervals for a mean miss on each side, after Hesterberg (2015)
seed: 2015
replications: 10000
n: [10, 35, 100]
distributions: [normal, exponential]
methods:
  - interval: [t, percentile, expanded, basic, studentized, bca]
  - {interval: t, se: bootstrap, label: t with bootstrap SE}
tables:
  1: {rows: method, columns: [measure, n], measures: [miss_left, miss_right], percent: true, errors: note}
figures:
  1: {plot: against, measure: miss_left}
