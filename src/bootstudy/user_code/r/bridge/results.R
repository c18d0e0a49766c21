# What a function returned, cut down to vectors and lists that Python can read. The other end is in converting.py.

plain <- function(value) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is.atomic(value) && !inherits(value, c("coeftest", "try-error"))) {
    return(plain_vector(value))
  }
  if (is.list(value) && !is.object(value)) {
    return(plain_list(value))
  }
  if (inherits(value, "htest")) {
    return(hypothesis_test(value))
  }
  if (inherits(value, "survdiff")) {
    return(logrank_test(value))
  }
  if (is.data.frame(value) && !inherits(value, "mipo")) {
    return(plain_frame(value))
  }
  if (inherits(value, "try-error")) {
    stop(attr(value, "condition"))
  }
  model <- if (is.object(value)) fitted_model(value)
  if (is.null(model)) unreadable(value) else model
}

plain_vector <- function(value) {
  if (is.character(value)) {
    return(enc2utf8(as.vector(value)))
  }
  if (is.factor(value)) {
    if (!is.null(attr(value, "contrasts"))) {
      stop("a factor's contrasts would be lost; set them in the analysis, or return a column of numbers", call. = FALSE)
    }
    return(structure(as.integer(value), levels = enc2utf8(levels(value)), is_ordinal = is.ordered(value)))
  }
  if (is.complex(value) || is.raw(value)) {
    return(unreadable(value))
  }
  if (is.null(attributes(value))) {
    return(value)
  }
  numbers <- value
  attributes(numbers) <- NULL
  if (length(dim(value)) > 1L) {
    attributes(numbers) <- list(
      dim = dim(value), row_names = in_utf8(rownames(value)), column_names = in_utf8(colnames(value))
    )
  } else {
    names(numbers) <- in_utf8(names(value))
    attr(numbers, "level") <- attr(value, "conf.level")  # which the interval of a test has
  }
  numbers
}

in_utf8 <- function(texts) {
  if (!is.null(texts)) enc2utf8(as.character(texts))
}

plain_list <- function(value) {
  entries <- lapply(value, plain)
  attributes(entries) <- list(names = in_utf8(names(value)))
  entries
}

plain_frame <- function(frame) {
  if (inherits(frame, "lavaan.data.frame") && !is.null(frame$op)) {
    frame <- lavaan_parameters(frame)
  }
  columns <- plain_list(lapply(frame, function(column) if (NCOL(column) == 1L) drop(column) else column))
  row_names <- attr(frame, "row.names")
  structure(columns, kind = "frame", row_names = if (is.character(row_names)) enc2utf8(row_names))
}

unreadable <- function(value) {
  description <- if (is.function(value)) "a function" else paste("an object of the class", class(value)[[1L]])
  if (inherits(value, "mira")) {
    description <- "the fits to each imputation, which mice::pool has not combined"
  }
  structure(list(enc2utf8(description)), kind = "unreadable")
}

# Its degrees of freedom are those that R prints: a group without expected events does not count.
logrank_test <- function(test) {
  df <- sum(rowSums(as.matrix(test[["exp"]])) > 0) - 1
  p_value <- stats::pchisq(test[["chisq"]], df, lower.tail = FALSE)
  structure(list(p_value = p_value, statistic = test[["chisq"]]), kind = "test")
}

# A test of two samples has an estimate for each, and its interval is for the first minus the second.
hypothesis_test <- function(test) {
  estimate <- test[["estimate"]]
  limits <- test[["conf.int"]]
  if (length(estimate) == 2L && !is.null(limits)) {
    estimate <- estimate[[1L]] - estimate[[2L]]
  }
  parameter <- test[["parameter"]]
  numbers <- list(
    estimate = estimate,
    standard_error = test[["stderr"]],
    df = if (identical(names(parameter), "df")) parameter,
    p_value = test[["p.value"]],
    statistic = test[["statistic"]],
    lower = limits[1L],
    upper = limits[2L],
    level = attr(limits, "conf.level"),
    null_value = test[["null.value"]]
  )
  is_one_number <- vapply(numbers, function(value) length(value) == 1L && !is.character(value), logical(1L))
  structure(lapply(numbers[is_one_number], as.double), kind = "test")
}
