description: "Cook and others (2001), Exercises 4.5 and 4.6: sampling a finite population, on stand-in data"
seed: 2001
replications: 10000
n: 4

# The exercises draw 18 of 404 hospital stays, which are not printed. With that file, write n: 18 and
# {name: data, file: drg183.txt, replace: false}. These ten values are made up.
distributions:
  stand_in: {name: data, values: [1, 2, 3, 4, 5, 7, 9, 12, 20, 37], replace: false}

methods:
  - interval: [t, percentile, bca, studentized]
