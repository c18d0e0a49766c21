description: Sample size for a confirmatory factor analysis with two factors, after Muthén and Muthén (2002)
seed: 2002
replications: 2000
n: 150
distributions:
  two_factors:
    name: table
    columns:
      f: {name: multivariate_normal, columns: 2, rho: 0.25}      # the factors f1 and f2
      x: {name: normal, mean: 0.8f1, sd: 0.6, count: 5}          # the indicators x1 to x5
      y: {name: normal, mean: 0.8f2, sd: 0.6, count: 5}
    keep: [x, y]
estimands: {
  loading_x1: 0.8, loading_x2: 0.8, loading_x3: 0.8, loading_x4: 0.8, loading_x5: 0.8,
  loading_y1: 0.8, loading_y2: 0.8, loading_y3: 0.8, loading_y4: 0.8, loading_y5: 0.8,
  residual_x1: 0.36, residual_x2: 0.36, residual_x3: 0.36, residual_x4: 0.36, residual_x5: 0.36,
  residual_y1: 0.36, residual_y2: 0.36, residual_y3: 0.36, residual_y4: 0.36, residual_y5: 0.36,
  correlation: 0.25,
}
methods:
  - {analysis: "muthen.py:factor_analysis"}
names: {rejection_rate: Power}
tables:
  1:
    rows: estimand
    columns: measure
    measures: [relative_bias, relative_error, coverage, rejection_rate]
    percent: [relative_bias]
    errors: note
