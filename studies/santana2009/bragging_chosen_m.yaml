description: "Santana (2009), Tables 5.6 to 5.29: BRAGGing a mean with m chosen from the data"
seed: 2009
replications: 3000
resamples: 500  # not printed; inferred from the noise between columns. The bs rules draw 1000 of their own.
n: [20, 50, 100, 500, 1000]
statistic: mean

distributions:
  laplace: laplace
  f_8_5: {name: f, df1: 8, df2: 5}
  normal: normal
  contaminated_0_8_0.1:
    name: mixture
    weights: [0.9, 0.1]
    components: [normal, {name: normal, mean: 0, sd: 8}]
  contaminated_1_5_0.3:
    name: mixture
    weights: [0.7, 0.3]
    components: [normal, {name: normal, mean: 1, sd: 5}]
  contaminated_2_8_0.5:
    name: mixture
    weights: [0.5, 0.5]
    components: [normal, {name: normal, mean: 2, sd: 8}]

methods:
  - estimator: [brag1, brag2]
    m:
      name: [bs1, bs2, bs3, nb, bc0, bc1, bc2, unbc1, unbc2]
      floor: [0.1, 0.2]
      coefficient: thesis  # the BC2 and UNBC2 columns were computed with the slip in appendix D
    label: "{estimator} m={m} floor={m.floor}"

reference: published_bragging.csv

# Table 5.18 is lost in the scan, so it is computed but has nothing to be compared with.
tables:
  5.6: &layout
    title: MSE ratio and mean m with an estimated m
    filter: {estimator: brag1, m.floor: 0.1, distribution: laplace}
    rows: method
    columns: n
    measures: [mse_ratio, mean_m]
  5.7: {<<: *layout, filter: {estimator: brag1, m.floor: 0.1, distribution: f_8_5}}
  5.8: {<<: *layout, filter: {estimator: brag1, m.floor: 0.1, distribution: normal}}
  5.9: {<<: *layout, filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_0_8_0.1}}
  5.10: {<<: *layout, filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_1_5_0.3}}
  5.11: {<<: *layout, filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_2_8_0.5}}
  5.12: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: laplace}}
  5.13: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: f_8_5}}
  5.14: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: normal}}
  5.15: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_0_8_0.1}}
  5.16: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_1_5_0.3}}
  5.17: {<<: *layout, filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_2_8_0.5}}
  5.18: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: laplace}}
  5.19: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: f_8_5}}
  5.20: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: normal}}
  5.21: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_0_8_0.1}}
  5.22: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_1_5_0.3}}
  5.23: {<<: *layout, filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_2_8_0.5}}
  5.24: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: laplace}}
  5.25: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: f_8_5}}
  5.26: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: normal}}
  5.27: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_0_8_0.1}}
  5.28: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_1_5_0.3}}
  5.29: {<<: *layout, filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_2_8_0.5}}
