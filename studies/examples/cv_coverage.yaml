description: Does the usual interval from cross-validation cover the fitted model's own error? After Bates and others (2024)
seed: 2024
replications: 2000
level: 0.9
n: [40, 100, 400]
distributions:
  linear:
    name: table
    columns:
      x: {name: normal, count: 20}
      y: {name: normal, mean: "dot(x, 1, 1, 1, 1, 0)"}
estimands:
  prediction_error: returned       # it depends on the fit, so the analysis gives it
methods:
  - {analysis: "cv_coverage.py:naive", folds: 10}
tables:
  1: {rows: n, columns: measure, measures: [truth, bias, coverage, miss_left, miss_right]}
