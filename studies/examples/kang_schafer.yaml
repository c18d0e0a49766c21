description: Estimating a mean from incomplete data with right and wrong models, after Kang and Schafer (2007)
seed: 2007
replications: 1000
n: [200, 1000]
distributions:
  survey:
    name: table
    columns:
      z: {name: normal, count: 4}            # the right covariates
      x1: exp(z1/2)                          # and the wrong ones
      x2: z2/(1 + exp(z1)) + 10
      x3: (z1*z3/25 + 0.6)^3
      x4: (z2 + z4 + 20)^2
      y: {name: normal, mean: "210 + dot(z, 27.4, 13.7)"}
    missing:
      y: 1 - logistic(dot(z, -1, 0.5, -0.25, -0.1))
statistic: {name: mean, column: y}
methods:
  - {estimator: plain, complete_cases: true, label: respondents}
  - {estimator: "kang_schafer.py:weighting", propensity: [right, wrong]}
  - {estimator: "kang_schafer.py:regression", outcome: [right, wrong]}
  - {estimator: "kang_schafer.py:doubly_robust", propensity: [right, wrong], outcome: [right, wrong]}
measures:
  percent_bias: 100*mean(estimate - truth)/sd(estimate)
names: {percent_bias: Bias in % of the SD, median_absolute_error: MAE, doubly_robust: doubly robust}
tables:
  1: {rows: method, columns: measure, measures: [bias, percent_bias, rmse, median_absolute_error], errors: note}
