mixed <- function(data) {
  lmerTest::lmer(y ~ x + (1 | item) + (1 + x | cluster), data, REML = FALSE)
}

parameters <- function(data) {
  fit <- mixed(data)
  fixed <- coef(summary(fit))
  random <- lme4::VarCorr(fit)
  list(
    intercept = fixed["(Intercept)", "Estimate"],
    category = list(estimate = fixed["x", "Estimate"], se = fixed["x", "Std. Error"], df = fixed["x", "df"]),
    sd_item = sqrt(random$item[1, 1]),
    sd_subject = sqrt(random$cluster[1, 1]),
    sd_slope = sqrt(random$cluster[2, 2]),
    correlation = attr(random$cluster, "correlation")[1, 2],
    sd_residual = sigma(fit)
  )
}
