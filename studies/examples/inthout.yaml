description: Random-effects tests in a meta-analysis of n trials, after IntHout and others (2014)
seed: 2014
replications: 2000
n: [2, 5, 20]
factors:
  i2: [0.25, 0.9]                            # the share of the variance that lies between the trials
  big: [1, 10]                               # how many times as large as the others the first trial is
distributions:
  trials:
    name: table
    columns:
      arm: "100*if(row == 1, big, 1)*n/(n - 1 + big)"        # patients in each arm
      tau2: mean(2/arm)*i2/(1 - i2)
      y: {name: normal, sd: sqrt(tau2 + 2/arm)}              # the difference of the means
      chi: {name: chi2, df: 2arm - 2}
      v: chi/(2arm - 2)*2/arm                                # and its estimated variance
    keep: [y, v]
estimands: {effect: 0, tau2: mean(tau2)}
methods:
  - {analysis: "inthout.py:pool", variance: [DL, HKSJ], label: "{variance}"}
names: {i2: $I^2$, tau2: $\tau^2$}
tables:
  1: {title: Size of the test of no effect, filter: {estimand: effect}, rows: [big, i2, method], columns: n,
      measures: rejection_rate}
  2: {title: Relative bias of the variance between trials, filter: {estimand: tau2, method: DL}, rows: [big, i2],
      columns: n, measures: relative_bias}
