# In Santana (2009, section 4.3.3), the corrected standard error of a median varied less than the traditional one.
# The thesis asks whether that was a fluke. This is its design with 20 times the replications, and with further m.
description: "Does the corrected m-out-of-n standard error of a median really vary less?"
seed: 433
replications: 20000
resamples: 1000
n: 101
statistic: [median, mean]

distributions:
  exponential: {name: exponential, rate: 0.5}
  contaminated:
    name: mixture
    weights: [0.5, 0.5]
    components: [{name: normal, sd: 2.5}, {name: normal, mean: 0.5, sd: 3.5}]

methods:
  - standard_error: traditional
  - standard_error: corrected
    m: [60, 30, 10]

names:
  contaminated: contaminated normal

tables:
  1:
    title: The spread and the relative error of bootstrap standard errors
    rows: [distribution, method]
    columns: [statistic, measure]
    measures: [sd_se, relative_error]
    digits: {sd_se: 4, relative_error: 1}
    errors: note
