# Santana (2009, section 5.5.2) derives the best m for BRAGGing any smooth function of means, and tries it on the mean.
description: "Does the general rule for m help in BRAGGing a variance?"
seed: 2009
replications: 3000
resamples: 500
n: [20, 100]
statistic: variance

distributions: [normal, laplace, exponential]

methods:
  - estimator: brag1
    m: [n, bs1, bs3]

tables:
  1:
    title: BRAGGing a variance
    rows: [distribution, n]
    columns: [measure, m]
    measures: [mse_ratio, mean_m]
    digits: {mse_ratio: 2, mean_m: 1}
    errors: note
