description: "Santana (2009), Tables 4.1 and 4.2: naive and corrected m-out-of-n standard errors"
seed: 2009
replications: 1000
resamples: 1000
n: 101
statistic: [mean, median]

distributions:
  exponential_0.5: {name: exponential, rate: 0.5}
  contaminated:
    name: mixture
    weights: [0.5, 0.5]
    components: [{name: normal, sd: 2.5}, {name: normal, mean: 0.5, sd: 3.5}]

methods:
  - estimator: plain  # its empirical_se is the true standard error, which the thesis takes from theory
    label: se true
  - standard_error: traditional
    label: se traditional
  - standard_error: [naive, corrected]
    m: 30
    label: "se {standard_error}"

names:
  se true: Estimate of the true value
  se traditional: Traditional bootstrap
  se naive: Naive $m$-out-of-$n$ bootstrap
  se corrected: Corrected $m$-out-of-$n$ bootstrap
  empirical_se: SE
  mean_se: '$E(\mathrm{SE}^*)$'
  sd_se: '$\mathrm{SE}(\mathrm{SE}^*)$'
  mean: Sample mean
  median: Sample median
  exponential_0.5: 'exponential, $\lambda = 0.5$'
  contaminated: contaminated normal

reference: published.csv

tables:
  4.1: &layout
    title: Estimated standard errors, exponential population
    filter: {distribution: exponential_0.5}
    rows: [method, measure]
    columns: statistic
    measures: [empirical_se, mean_se, sd_se]
    digits: 5
  4.2:
    <<: *layout
    title: Estimated standard errors, contaminated normal population
    filter: {distribution: contaminated}
