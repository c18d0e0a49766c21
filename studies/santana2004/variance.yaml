description: "Santana (2004), Tables A.3 and A.4: upper 90% bounds for a variance at four choices of m"
seed: 2004
replications: 10000
resamples: 1000
level: 0.90
n: [50, 100, 200, 300]
statistic: variance

distributions:
  exponential: {name: exponential, rate: 1}
  f_5_8: {name: f, df1: 5, df2: 8}
  weibull_0.5: {name: weibull, shape: 0.5, scale: 1}
  contaminated_0.25:
    name: mixture
    weights: [0.75, 0.25]
    components: [normal, {name: normal, mean: 1, sd: 0.1}]
  contaminated_0.5:
    name: mixture
    weights: [0.5, 0.5]
    components: [normal, {name: normal, mean: 1, sd: 0.1}]

methods:
  - interval: [backwards, hybrid]
    side: upper
    m: [n/3, 2n/3, n, bgvz]
    quantile_rule: floor_b  # ranks 900 and 100, without interpolation
    label: "{interval} m={m}"

names:
  mean_m: '$E(\hat m)$'
  mean_upper: $E(U)$
  coverage: Coverage probability
  bgvz: '$\hat m$'
  exponential: standard exponential
  f_5_8: $F(5, 8)$
  weibull_0.5: Weibull(0.5, 1)
  contaminated_0.25: contaminated normal, $p = 0.25$
  contaminated_0.5: contaminated normal, $p = 0.5$

reference: published.csv

# As in the thesis, each table is twenty small ones: one per n and distribution.
tables:
  A.3: &layout
    title: Backwards 90% upper bounds for the variance
    filter: {interval: backwards}
    rows: measure
    columns: m
    measures: [mean_m, mean_upper, coverage]
    digits: {mean_m: 2, mean_upper: 3, coverage: 3}
  A.4:
    <<: *layout
    title: Hybrid 90% upper bounds for the variance
    filter: {interval: hybrid}
