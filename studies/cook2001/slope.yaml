description: "Cook and others (2001), Figure 4.6: the pairs bootstrap of a slope"
seed: 2001
replications: 1000
n: 5
statistic: {name: slope, x: speed, y: distance}

# A sample of five from these five rows is a resample, so each replication is one of the source's replicates.
# As there, one that repeats a single speed has no slope; here it counts as a failure.
distributions:
  stopping_distance: {name: data, file: stopping_distance.csv, column: [speed, distance]}

methods:
  - {estimator: plain, label: pairs}

names:
  stopping_distance: stopping distances

figures:
  4.6: {plot: histogram, title: The slopes of 1000 resamples}
