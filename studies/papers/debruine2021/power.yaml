description: "DeBruine and Barr (2021), appendix 1c: power with crossed subjects and items"
seed: 2021
replications: 100
n: 100

factors:
  effect: [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]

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
  category: {truth: effect, term: x}

methods:
  - analysis: "mixed.R:mixed"

reference: published.csv

tables:
  power:
    title: The test of the category's effect, by Satterthwaite's degrees of freedom
    rows: effect
    measures: [rejection_rate, mean_estimate]
