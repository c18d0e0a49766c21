description: "van Buuren (2018), tables 3.1 to 3.3: imputing under the normal model, and by predictive mean matching"
seed: 2018
replications: 300
n: 50

distributions:
  "gas missing=y":
    name: table
    columns: &gas
      temperature: {name: normal, mean: 5, sd: 3}
      x: round(10*temperature) / 10
      consumption: {name: normal, mean: 5.49 - 0.29x, sd: 0.86}
      y: round(10*consumption) / 10
    keep: [x, y]
    missing: {y: 0.5}
  "gas missing=x":
    name: table
    columns: *gas
    keep: [x, y]
    missing: {x: 0.5}

estimands:
  slope: {truth: -0.29, term: x}

methods:
  - {analysis: "impute.R:imputed", model: norm.predict, label: norm_predict}
  - {analysis: "impute.R:imputed", model: norm.nob, label: norm_nob}
  - {analysis: "impute.R:imputed", model: norm, label: norm}
  - {analysis: "impute.R:imputed", model: norm.boot, label: norm_boot}
  - {analysis: "impute.R:listwise"}
  - {analysis: "impute.R:pmm", donors: [1, 3, 5, 10], label: "pmm donors={donors}"}

reference: published.csv

tables:
  3.1:
    title: The slope of y on x, when half of y is missing
    filter: {distribution: gas missing=y, method: &normal [norm_predict, norm_nob, norm, norm_boot, listwise]}
    rows: method
    measures: &measures [bias, coverage, mean_length, rmse]
  3.2:
    title: The slope of y on x, when half of x is missing
    filter: {distribution: gas missing=x, method: *normal}
    rows: method
    measures: *measures
  3.3:
    title: Predictive mean matching, by the number of donors
    filter: {method: [pmm donors=1, pmm donors=3, pmm donors=5, pmm donors=10]}
    rows: [distribution, method]
    measures: *measures
