description: "Cook and others (2001), Exercises 4.1 to 4.4: coverage of intervals for a mean"
seed: 2001
replications: 10000  # the exercises count out of 100 and print no answers
n: [4, 12, 30]

distributions:  # the exercises draw the parameters at random, which does not affect coverage
  normal: {name: normal, mean: 10, sd: 2}
  exponential: {name: exponential, rate: 0.5}

methods:
  - {interval: z, sigma: 2, label: z known sigma}
  - interval: [z, t]
  - {interval: simulation, samples: 100, label: simulation}

tables:
  exercise_4.1: &layout
    title: Normal data, sigma known
    filter: {distribution: normal, n: 12, method: [z known sigma, simulation]}
    rows: method
    measures: [coverage, miss_left, miss_right]
  exercise_4.2:
    <<: *layout
    title: Normal data, sigma unknown
    filter: {distribution: normal, n: 12, method: [t, z, simulation]}
  exercise_4.3:
    <<: *layout
    title: Exponential data, a large sample
    filter: {distribution: exponential, n: 30, method: [z, simulation]}
  exercise_4.4:
    <<: *layout
    title: Exponential data, a tiny sample
    filter: {distribution: exponential, n: 4, method: [t, simulation]}
