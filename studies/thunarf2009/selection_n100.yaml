description: "Thunarf (2009), Tables A.1 to A.3: how often each model is selected at n = 100"
seed: 2009
replications: 1000
n: 100

distributions:  # all with the same mean and variance
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_7.57_4.24: {name: gamma, shape: 7.570403, rate: 4.238845}
  lognormal_0.52_0.35: {name: lognormal, meanlog: 0.5179213, sdlog: 0.3522335}

methods:
  - selection: [ks, chi2, aic]
    models: [{name: weibull, fit: grid}, gamma, lognormal]
    classes: moore  # 13 classes
    label: "{selection}"

names:
  distribution: True model
  weibull_3_2: Weibull
  gamma_7.57_4.24: Gamma
  lognormal_0.52_0.35: Lognormal
  selected_weibull: Weibull
  selected_gamma: Gamma
  selected_lognormal: Lognormal
  ks: Kolmogorov test
  chi2: chi-squared test

reference: published.csv

tables:
  A.1: &layout
    title: How often the Kolmogorov test ranks each assumed model highest, n = 100
    filter: {method: ks}
    rows: distribution
    per_mille: true
    digits: 0
    errors: note
  A.2:
    <<: *layout
    title: How often the chi-squared test ranks each assumed model highest, n = 100
    filter: {method: chi2}
  A.3:
    <<: *layout
    title: How often AIC ranks each assumed model highest, n = 100
    filter: {method: aic}

figures:
  B.1: {plot: fit_densities, title: Kolmogorov distances at n = 100, filter: {method: ks}}
  B.2: {plot: fit_densities, title: Chi-square statistics at n = 100, filter: {method: chi2}}
  B.3: {plot: fit_densities, title: Values of AIC at n = 100, filter: {method: aic}}
  B.7: {plot: fit_densities, p_values: true, title: P-values of the Kolmogorov test at n = 100, filter: {method: ks}}
  B.8: {plot: fit_densities, p_values: true, title: P-values of the chi-square test at n = 100, filter: {method: chi2}}
