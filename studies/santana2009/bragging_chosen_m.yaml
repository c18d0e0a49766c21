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

names:
  brag1: MOON
  brag2: CMOON
  m.floor: $p_n$
  mean_m: 'Mean $\hat m$'
  bs1: BS1
  bs2: BS2
  bs3: BS3
  nb: NB
  bc0: BC0
  bc1: BC1
  bc2: BC2
  unbc1: UNBC1
  unbc2: UNBC2
  laplace: double exponential
  f_8_5: $F(8, 5)$
  normal: standard normal
  contaminated_0_8_0.1: normal with 10% from N(0, 64)
  contaminated_1_5_0.3: normal with 30% from N(1, 25)
  contaminated_2_8_0.5: normal with 50% from N(2, 64)

reference: published_bragging.csv

# Table 5.18 is lost in the scan, so it is computed but has nothing to be compared with.
tables:
  5.6: &layout
    title: "MOON with a chosen m, truncated at 0.1n: double exponential"
    filter: {estimator: brag1, m.floor: 0.1, distribution: laplace}
    rows: n
    columns: m
    measures: [mse_ratio, mean_m]
    digits: {mse_ratio: 3, mean_m: 1}
    errors: note
  5.7:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.1n: F(8, 5)"
    filter: {estimator: brag1, m.floor: 0.1, distribution: f_8_5}
  5.8:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.1n: standard normal"
    filter: {estimator: brag1, m.floor: 0.1, distribution: normal}
  5.9:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.1n: normal with 10% from N(0, 64)"
    filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_0_8_0.1}
  5.10:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.1n: normal with 30% from N(1, 25)"
    filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_1_5_0.3}
  5.11:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.1n: normal with 50% from N(2, 64)"
    filter: {estimator: brag1, m.floor: 0.1, distribution: contaminated_2_8_0.5}
  5.12:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: double exponential"
    filter: {estimator: brag1, m.floor: 0.2, distribution: laplace}
  5.13:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: F(8, 5)"
    filter: {estimator: brag1, m.floor: 0.2, distribution: f_8_5}
  5.14:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: standard normal"
    filter: {estimator: brag1, m.floor: 0.2, distribution: normal}
  5.15:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: normal with 10% from N(0, 64)"
    filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_0_8_0.1}
  5.16:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: normal with 30% from N(1, 25)"
    filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_1_5_0.3}
  5.17:
    <<: *layout
    title: "MOON with a chosen m, truncated at 0.2n: normal with 50% from N(2, 64)"
    filter: {estimator: brag1, m.floor: 0.2, distribution: contaminated_2_8_0.5}
  5.18:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: double exponential"
    filter: {estimator: brag2, m.floor: 0.1, distribution: laplace}
  5.19:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: F(8, 5)"
    filter: {estimator: brag2, m.floor: 0.1, distribution: f_8_5}
  5.20:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: standard normal"
    filter: {estimator: brag2, m.floor: 0.1, distribution: normal}
  5.21:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: normal with 10% from N(0, 64)"
    filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_0_8_0.1}
  5.22:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: normal with 30% from N(1, 25)"
    filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_1_5_0.3}
  5.23:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.1n: normal with 50% from N(2, 64)"
    filter: {estimator: brag2, m.floor: 0.1, distribution: contaminated_2_8_0.5}
  5.24:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: double exponential"
    filter: {estimator: brag2, m.floor: 0.2, distribution: laplace}
  5.25:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: F(8, 5)"
    filter: {estimator: brag2, m.floor: 0.2, distribution: f_8_5}
  5.26:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: standard normal"
    filter: {estimator: brag2, m.floor: 0.2, distribution: normal}
  5.27:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: normal with 10% from N(0, 64)"
    filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_0_8_0.1}
  5.28:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: normal with 30% from N(1, 25)"
    filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_1_5_0.3}
  5.29:
    <<: *layout
    title: "CMOON with a chosen m, truncated at 0.2n: normal with 50% from N(2, 64)"
    filter: {estimator: brag2, m.floor: 0.2, distribution: contaminated_2_8_0.5}
