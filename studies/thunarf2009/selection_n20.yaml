description: "Thunarf (2009), Tables A.4 to A.6: how often each model is selected at n = 20"
seed: 2009
replications: 1000
n: 20

distributions:  # all with the same mean and variance
  weibull_3_2: {name: weibull, shape: 3, scale: 2}
  gamma_7.57_4.24: {name: gamma, shape: 7.570403, rate: 4.238845}
  lognormal_0.52_0.35: {name: lognormal, meanlog: 0.5179213, sdlog: 0.3522335}

methods:
  - selection: [ks, chi2, aic]
    models: [{name: weibull, fit: grid}, {name: gamma, fit: grid}, lognormal]
    classes: 4  # the caption of Table A.5 says 13, but its numbers need 4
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
  A.4: &layout
    title: How often the Kolmogorov test ranks each assumed model highest, n = 20
    filter: {method: ks}
    rows: distribution
    per_mille: true
    digits: 0
    errors: note
  A.5:
    <<: *layout
    title: How often the chi-squared test ranks each assumed model highest, n = 20
    filter: {method: chi2}
  A.6:
    <<: *layout
    title: How often AIC ranks each assumed model highest, n = 20
    filter: {method: aic}

figures:
  B.4: {plot: fit_densities, title: Kolmogorov distances at n = 20, filter: {method: ks}}
  B.5: {plot: fit_densities, title: Chi-square statistics at n = 20, filter: {method: chi2}}
  B.6: {plot: fit_densities, title: Values of AIC at n = 20, filter: {method: aic}}
  B.9: {plot: fit_densities, p_values: true, title: P-values of the Kolmogorov test at n = 20, filter: {method: ks}}
  B.10: {plot: fit_densities, p_values: true, title: P-values of the chi-square test at n = 20, filter: {method: chi2}}
