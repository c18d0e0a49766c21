# Drawing single values destroys the dependence, so the interval is too short however long the series.
description: "The mean of an AR(1) series: the ordinary bootstrap fails, and blocks repair it"
seed: 1
replications: 4000
n: [100, 400, 1600]

distributions:
  ar1: {name: arma, ar: 0.5}

methods:
  - interval: percentile
    scheme: [iid, circular_block, stationary, sieve]
    label: "{scheme}"
  - {interval: studentized, scheme: circular_block, label: "circular_block, studentized"}

tables:
  1: {title: Single values against blocks, rows: method, columns: n, measures: coverage}
