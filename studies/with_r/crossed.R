library(lmerTest)

subjects_only <- function(data) lmer(y ~ x + (1 | cluster), data)

crossed <- function(data) lmer(y ~ x + (1 | cluster) + (1 | item), data)
