library(mice)

# With one incomplete column, one pass of mice is enough.
imputed <- function(data, model, ...) {
  imputations <- mice(data, m = 5, method = model, maxit = 1, printFlag = FALSE, ...)
  pool(with(imputations, lm(y ~ x)))
}

pmm <- function(data, donors) imputed(data, "pmm", donors = donors)

listwise <- function(data) lm(y ~ x, data)
