description: "DeBruine and Barr (2021), appendix 1c: the estimates of all seven parameters"
seed: 2021
replications: 300
n: 100

factors:
  effect: 0

distributions:
  "effect={effect}":
    name: table
    clusters: 50  # each subject answers 50 items
    columns:
      item: cluster_row
      x: (item > 25) - 0.5
      of_item: {name: normal, sd: 100, per: item}
      of_subject: {name: normal, sd: 80, per: cluster}
      # A slope with the SD 40, and the correlation 0.2 with the intercept of its subject.
      slope: {name: normal, mean: 0.2 * 40/80 * of_subject, sd: 40*sqrt(1 - 0.2^2), per: cluster}
      y: {name: normal, mean: 800 + of_subject + of_item + (effect + slope)*x, sd: 200}
    keep: [item, x, y]

estimands:
  intercept: 800
  category: effect
  sd_item: 100
  sd_subject: 80
  sd_slope: 40
  correlation: 0.2
  sd_residual: 200

methods:
  - {analysis: "mixed.R:parameters", label: mixed}

reference: published.csv

tables:
  parameters:
    title: Estimates by maximum likelihood
    rows: estimand
    measures: [mean_estimate, empirical_se, mean_se, mean_df]
