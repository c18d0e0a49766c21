description: "Cook and others (2001), Example and Figure 4.2: the parametric bootstrap of an upper quartile"
seed: 2001
replications: 1000
n: 25
statistic: {name: quantile, p: 0.75, label: quantile_0.75}

# The source draws 25 normal values with a random mean and SD, and does not print them. one_sample.csv is such a
# sample. The normal distribution below has its mean and SD, so each replication is one parametric resample.
distributions:
  fitted: {name: normal, mean: -1.43092, sd: 3.09552}

methods:
  - {estimator: plain, label: parametric bootstrap}

names:
  quantile_0.75: upper quartile
  fitted: '$N(\bar x, s)$'
  truth: Quartile of the fitted normal
  mean_estimate: 'Mean of $\hat\theta^*$'
  empirical_se: '$\widehat{se}_B$'

tables:
  example_4.2:
    title: The upper quartile of 25 values from a normal distribution fitted to one sample
    rows: method
    measures: [truth, mean_estimate, empirical_se]

figures:
  4.2: {plot: histogram, title: The upper quartiles of 1000 parametric resamples}
