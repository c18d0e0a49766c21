description: "Smith and Taylor (2001), Tables 1 to 12: 90% intervals for a mean by the dependent bootstrap"
seed: 2001
replications: 1500
resamples: 2000
level: 0.90
n: [20, 40, 100, 200]
statistic: mean

distributions:  # all with mean 4 and variance 8
  normal: {name: normal, mean: 4, sd: sqrt(8)}
  chi2_4: {name: chi2, df: 4}
  laplace: {name: laplace, location: 4, scale: 2}
  mixture:
    name: mixture
    weights: [0.8, 0.2]
    components:
      - {name: normal, mean: 4.8, sd: sqrt(6.45)}
      - {name: normal, mean: 0.8, sd: sqrt(1.4)}

methods:
  - interval: z
    label: normal_theory
  - interval: [studentized, percentile]
    quantile_rule: symmetric  # ranks 100 and 1901
    label: "{interval} iid"
  - interval: [studentized, percentile]
    scheme: {name: dependent, k: [2, 4, 6, 8, 10, 12]}
    quantile_rule: symmetric
    label: "{interval} k={scheme.k}"
  - interval: adjusted
    theta: [0, 0.5, 0.75, 1]
    quantile_rule: symmetric
    label: "adjusted theta={theta} iid"
  - interval: adjusted
    theta: [0, 0.5, 0.75, 1]
    scheme: {name: dependent, k: [2, 4, 6, 8, 10]}
    quantile_rule: symmetric
    label: "adjusted theta={theta} k={scheme.k}"

names:
  normal_theory: Normal approx.
  iid: Traditional bootstrap
  dependent: Dependent bootstrap
  theta: '$\theta$'
  coverage: Coverage probabilities
  mean_length: Interval lengths
  normal: '$N(\mu = 4, \sigma^2 = 8)$'
  chi2_4: '$\chi^2_4$'
  laplace: double exponential
  mixture: mixture of two normals
  # Figures and findings name the methods one by one.
  studentized iid: traditional bootstrap-$t$
  percentile iid: traditional percentile
  adjusted theta=0 iid: 'traditional, $\theta = 0$'
  adjusted theta=0.5 iid: 'traditional, $\theta = 0.5$'
  adjusted theta=0.75 iid: 'traditional, $\theta = 0.75$'
  adjusted theta=1 iid: 'traditional, $\theta = 1$'

reference: published.csv

tables:
  1: &layout
    title: 90% bootstrap-t intervals for the mean of normal data
    filter: {distribution: normal, interval: [z, studentized]}
    rows: n
    columns: [scheme, scheme.k]
    measures: [coverage, mean_length]
    digits: 3
    errors: note
  2:
    <<: *layout
    title: 90% bootstrap-t intervals for the mean of chi-squared data
    filter: {distribution: chi2_4, interval: [z, studentized]}
  3:
    <<: *layout
    title: 90% bootstrap-t intervals for the mean of double exponential data
    filter: {distribution: laplace, interval: [z, studentized]}
  4:
    <<: *layout
    title: 90% bootstrap-t intervals for the mean of data from a mixture of two normals
    filter: {distribution: mixture, interval: [z, studentized]}
  5:
    <<: *layout
    title: 90% percentile intervals for the mean of normal data
    filter: {distribution: normal, interval: [z, percentile]}
  6:
    <<: *layout
    title: 90% percentile intervals for the mean of chi-squared data
    filter: {distribution: chi2_4, interval: [z, percentile]}
  7:
    <<: *layout
    title: 90% percentile intervals for the mean of double exponential data
    filter: {distribution: laplace, interval: [z, percentile]}
  8:
    <<: *layout
    title: 90% percentile intervals for the mean of data from a mixture of two normals
    filter: {distribution: mixture, interval: [z, percentile]}
  9: &by_theta
    <<: *layout
    title: 90% modified percentile intervals for the mean of normal data
    filter: {distribution: normal, interval: [z, adjusted]}
    rows: [theta, n]
  10:
    <<: *by_theta
    title: 90% modified percentile intervals for the mean of chi-squared data
    filter: {distribution: chi2_4, interval: [z, adjusted]}
  11:
    <<: *by_theta
    title: 90% modified percentile intervals for the mean of double exponential data
    filter: {distribution: laplace, interval: [z, adjusted]}
  12:
    <<: *by_theta
    title: 90% modified percentile intervals for the mean of data from a mixture of two normals
    filter: {distribution: mixture, interval: [z, adjusted]}
