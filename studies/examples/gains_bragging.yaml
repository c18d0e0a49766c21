description: "Do the gains of BRAGGing in Santana (2009) survive the correct coefficient?"
seed: 2009
replications: 10000
resamples: 500
n: [20, 100, 500]

distributions:
  normal: normal
  laplace: laplace
  contaminated:
    name: mixture
    weights: [0.9, 0.1]
    components: [normal, {name: normal, sd: 8}]

methods:
  - estimator: brag1
    m: {name: [bc2, unbc2], coefficient: [thesis, correct]}
    label: "{m} {m.coefficient}"

tables:
  1:
    title: MSE of the sample mean over MSE of brag1
    rows: [distribution, n]
    columns: method
    measures: mse_ratio
