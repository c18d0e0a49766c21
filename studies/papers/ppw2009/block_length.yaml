description: "Patton, Politis and White (2009), Tables 2 and 3: the automatic block length"
seed: 2009
replications: 10000
resamples: 2  # only the length is wanted
n: [200, 800]

factors:
  phi: [0.7, 0.1, -0.4]

distributions:
  "ar1 phi={phi}": {name: arma, ar: phi}

methods:
  - standard_error: bootstrap
    scheme: {name: stationary, block: {name: politis_white, variant: authors}}
    label: stationary
  - standard_error: bootstrap
    scheme: {name: circular_block, block: {name: politis_white, variant: authors}}
    label: circular

reference: published.csv

tables:
  2:
    title: The mean length of stationary blocks
    filter: {method: stationary}
    rows: [phi, n]
    measures: [mean_block, sd_block]
  3:
    title: The length of circular blocks
    filter: {method: circular}
    rows: [phi, n]
    measures: [mean_block, sd_block]
