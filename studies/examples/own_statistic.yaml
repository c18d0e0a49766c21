description: "A statistic of your own, from a Python file beside the spec"
seed: 1
replications: 1000
n: [25, 100]
statistic:
  name: "trimean.py:trimean"
  truth: {normal: 0}  # where none is given, a large sample supplies it

distributions:
  normal: normal
  exponential: exponential

methods:
  - interval: [percentile, basic, bca]
  - interval: basic
    m: n/2
    tau: n^0.5  # bootstudy cannot know the rate of your statistic
