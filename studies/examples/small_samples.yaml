description: "Which 95% interval for a mean holds up in small samples?"
seed: 2015
replications: 10000
n: [10, 30, 100]

distributions: [normal, exponential]

methods:
  - interval: [t, percentile, expanded, basic, bca, studentized]
  - {interval: studentized, two_sided: symmetric, label: symmetric studentized}

names: {bca: BCa}

tables:
  1:
    title: Coverage of 95% intervals for a mean
    rows: method
    columns: [distribution, n]
    measures: coverage
    percent: true
    digits: 1
    errors: note
  2:
    title: How often 95% intervals for an exponential mean miss on each side
    filter: {distribution: exponential}
    rows: method
    columns: [measure, n]
    measures: [miss_left, miss_right]
    percent: true
    digits: 1
    errors: note
