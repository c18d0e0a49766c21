description: OLS, 2SLS and LIML with one weak instrument and q - 1 useless ones, after Angrist and Pischke (2009)
seed: 2009
replications: 2000
n: 1000
factors: {q: [1, 2, 20]}
distributions:
  instruments:
    name: table
    columns:
      z: {name: normal, count: q}
      e: {name: multivariate_normal, columns: 2, rho: 0.8}
      x: dot(z, 0.1, 0) + e1
      y: x + e2
    keep: [y, x, z]
estimands: {beta: 1}
methods:
  - {analysis: "weak_iv.py:k_class", kind: [ols, 2sls, liml], label: "{kind}"}
measures:                          # LIML has no mean, so its bias and its RMSE would mean nothing
  q10: quantile(estimate, 0.1)
  q90: quantile(estimate, 0.9)
names: {ols: OLS, 2sls: 2SLS, liml: LIML, q10: First decile, q90: Ninth decile}
tables:
  1: {rows: [q, method], columns: measure, measures: [median_bias, q10, q90, coverage]}
figures:
  1: {plot: ecdf, range: [0, 2.5]}
