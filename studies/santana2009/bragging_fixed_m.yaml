description: "Santana (2009), Tables 5.1 to 5.5: BRAGGing a mean at a fixed m"
seed: 2009
replications: 100000
resamples: 5000
n: [10, 30, 50, 100]
statistic: mean

distributions:
  normal: normal
  contaminated_0_6_0.05:
    name: mixture
    weights: [0.95, 0.05]
    components: [normal, {name: normal, mean: 0, sd: 6}]
  contaminated_0_6_0.1:
    name: mixture
    weights: [0.9, 0.1]
    components: [normal, {name: normal, mean: 0, sd: 6}]
  laplace: laplace
  f_8_5: {name: f, df1: 8, df2: 5}

methods:
  - estimator: [brag1, brag2, brag3]
    m: [n/3, 2n/3, n]
  - estimator: brag4
    m: [n/3, 2n/3, n]
    replications: 30000

names:
  brag1: '$\tilde\theta_{\mathrm{brag},1}$'
  brag2: '$\tilde\theta_{\mathrm{brag},2}$'
  brag3: '$\tilde\theta_{\mathrm{brag},3}$'
  brag4: '$\tilde\theta_{\mathrm{brag},4}$'
  normal: standard normal
  contaminated_0_6_0.05: normal with 5% from N(0, 36)
  contaminated_0_6_0.1: normal with 10% from N(0, 36)
  laplace: double exponential
  f_8_5: $F(8, 5)$

reference: published_bragging.csv

tables:
  5.1: &layout
    title: "MSE ratios of the four BRAGGing estimators at a fixed m: standard normal"
    filter: {distribution: normal}
    rows: estimator
    columns: [n, m]
    measures: mse_ratio
    digits: 4
    errors: note
  5.2:
    <<: *layout
    title: "MSE ratios of the four BRAGGing estimators at a fixed m: normal with 5% from N(0, 36)"
    filter: {distribution: contaminated_0_6_0.05}
  5.3:
    <<: *layout
    title: "MSE ratios of the four BRAGGing estimators at a fixed m: normal with 10% from N(0, 36)"
    filter: {distribution: contaminated_0_6_0.1}
  5.4:
    <<: *layout
    title: "MSE ratios of the four BRAGGing estimators at a fixed m: double exponential"
    filter: {distribution: laplace}
  5.5:
    <<: *layout
    title: "MSE ratios of the four BRAGGing estimators at a fixed m: F(8, 5)"
    filter: {distribution: f_8_5}
