description: "Must a model of subjects who all answer the same items have a random effect of the item?"
seed: 1
replications: 300
n: 30  # subjects, which are the clusters

factors:
  effect: [0, 0.5]

distributions:
  answers:
    name: table
    clusters: 20  # items
    columns:
      item: cluster_row
      x: item > 10
      of_subject: {name: normal, sd: 0.7, per: cluster}
      of_item: {name: normal, sd: 0.4, per: item}
      y: {name: normal, mean: effect*x + of_subject + of_item}
    keep: [item, x, y]

estimands: {x: effect}

methods:
  - analysis: ["crossed.R:subjects_only", "crossed.R:crossed"]

tables:
  1: {rows: [effect, method], measures: [rejection_rate, coverage]}
