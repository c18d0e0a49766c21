description: "Does multiple imputation repair a trial in which the worse patients drop out?"
seed: 1
replications: 500
n: 200

distributions:
  trial:
    name: table
    columns:
      treated: row <= n/2
      interim: {name: normal, mean: treated}  # an earlier outcome, which is never missing
      y: {name: normal, mean: interim, sd: 0.5}
    missing: {y: logistic(-2*interim)}

estimands: {treated: 1}

methods:
  - analysis: "imputation.R:complete_cases"
  - {analysis: "imputation.R:imputed", m: 10}

tables:
  1: {rows: method, measures: [bias, empirical_se, model_se, coverage]}
