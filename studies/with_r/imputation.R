library(mice)

complete_cases <- function(data) lm(y ~ treated, data)

imputed <- function(data, m) {
  imputations <- mice(data, m = m, method = "norm", maxit = 1, printFlag = FALSE)
  pool(with(imputations, lm(y ~ treated)))
}
