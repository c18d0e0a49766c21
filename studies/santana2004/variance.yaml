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

reference: published.csv

# As in the thesis, each table is twenty small ones: one per n and distribution.
tables:
  A.3: &layout
    title: Backwards upper bounds for the variance
    filter: {interval: backwards}
    rows: measure
    columns: m
    measures: [mean_m, mean_upper, coverage]
  A.4:
    <<: *layout
    title: Hybrid upper bounds for the variance
    filter: {interval: hybrid}
