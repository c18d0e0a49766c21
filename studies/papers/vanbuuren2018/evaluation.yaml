description: "van Buuren (2018), section 2.5.3: imputing a regressor with and without noise"
seed: 2018
replications: 300
n: 50

distributions:
  "unit missing=x":
    name: table
    columns:
      x: normal
      y: {name: normal, mean: x}
    missing: {x: 0.5}

estimands:
  slope: {truth: 1, term: x}

methods:
  - {analysis: "impute.R:imputed", model: norm.predict, label: norm_predict}
  - {analysis: "impute.R:imputed", model: norm.nob, label: norm_nob}

reference: published.csv

tables:
  2.5.3:
    title: The slope of y on x, when half of x is missing
    rows: method
    measures: [bias, coverage, mean_length, rmse]
