# The table of coefficients of a fitted model, as its own summary prints it.

# NULL if the object has no coefficients with standard errors.
fitted_model <- function(fit) {
  if (inherits(fit, "lavaan")) {
    return(lavaan_model(fit))
  }
  if (inherits(fit, "mipo")) {
    return(pooled_model(fit))
  }
  if (inherits(fit, "coeftest")) {
    return(model(unclass(fit), df = attr(fit, "df")))
  }
  if (inherits(fit, c("mira", "mlm"))) {
    return(NULL)
  }
  table <- summary_table(fit)
  if (is.null(table)) {
    return(NULL)
  }
  others <- if (inherits(fit, "rma.uni")) c(tau2 = fit[["tau2"]][1L], I2 = fit[["I2"]][1L])
  model(table, df = residual_df(fit), converged = has_converged(fit), others = others)
}

model <- function(table, df = NULL, converged = TRUE, others = NULL) {
  storage.mode(table) <- "double"
  structure(list(plain_vector(table), if (length(df) == 1L) as.double(df), converged, others), kind = "model")
}

summary_table <- function(fit) {
  is_summary <- startsWith(class(fit)[[1L]], "summary.")
  summarised <- if (is_summary) fit else summary(fit)
  if (!is.list(summarised) || is.data.frame(summarised)) {
    return(NULL)
  }
  table <- switch(class(summarised)[[1L]],
    summary.survreg = summarised[["table"]],
    summary.gam = summarised[["p.table"]],
    stats::coef(summarised)
  )
  if (is.data.frame(table)) {
    table <- as.matrix(table)
  }
  if (is.matrix(table) && is.numeric(table) && !is.null(rownames(table)) && !is.null(colnames(table))) {
    with_missing_rows(table, aliased_terms(fit, summarised))
  }
}

# The coefficients that the sample cannot estimate. A summary leaves them out, so another might be taken for one.
aliased_terms <- function(fit, summarised) {
  is_aliased <- summarised[["aliased"]]
  if (isS4(fit) && inherits(fit, "merMod")) {
    is_aliased <- is.na(lme4::fixef(fit, add.dropped = TRUE))
  } else if (inherits(fit, "rma")) {
    is_aliased <- fit[["coef.na"]]
  }
  if (is.logical(is_aliased)) names(is_aliased)[is_aliased]
}

with_missing_rows <- function(table, terms) {
  if (length(terms) == 0L) {
    return(table)
  }
  rbind(table, matrix(NA_real_, length(terms), ncol(table), dimnames = list(terms, NULL)))
}

# NULL unless the t tests of this class are known to use them. Python then works them out from the tests themselves.
residual_df <- function(fit) {
  if (class(fit)[[1L]] %in% c("lm", "glm")) fit[["df.residual"]]
}

has_converged <- function(fit) {
  !(is.list(fit) && isFALSE(unclass(fit)[["converged"]]))
}

pooled_model <- function(fit) {
  pooled <- summary(fit)
  table <- as.matrix(pooled[c("estimate", "std.error", "df", "p.value")])
  rownames(table) <- as.character(pooled$term)
  model(table)
}

lavaan_model <- function(fit) {
  if (lavaan::lavInspect(fit, "options")$se == "bootstrap") {
    stop("for lavaan's bootstrap intervals, return parameterEstimates(fit, level = level)", call. = FALSE)
  }
  converged <- lavaan::lavInspect(fit, "converged")
  parameters <- lavaan_parameters(lavaan::parameterEstimates(fit, ci = FALSE))
  table <- as.matrix(parameters[intersect(c("est", "se", "pvalue"), names(parameters))])
  rownames(table) <- parameters$term
  model(table, converged = converged)
}

# lavaan's table with a column `term`, such as y~x. A parameter with a label is there under that too.
lavaan_parameters <- function(table) {
  table <- as.data.frame(table)
  term <- ifelse(table$op == ":=", table$lhs, paste0(table$lhs, table$op, table$rhs))
  if (!is.null(table$group)) {
    term <- ifelse(table$group > 1L, paste0(term, ".g", table$group), term)
  }
  if (!is.null(table$level)) {
    term <- ifelse(table$level > 1L, paste0(term, ".l", table$level), term)
  }
  label <- if (is.null(table$label)) character(nrow(table)) else table$label
  is_labelled <- nzchar(label) & !duplicated(label) & !label %in% term
  names(table)[names(table) == "est.std"] <- "est"
  numbers <- table[intersect(c("est", "se", "pvalue", "ci.lower", "ci.upper"), names(table))]
  data.frame(term = c(term, label[is_labelled]), rbind(numbers, numbers[is_labelled, , drop = FALSE]), row.names = NULL)
}
