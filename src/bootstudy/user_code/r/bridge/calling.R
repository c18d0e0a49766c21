# Calling the user's functions, with their errors, warnings and messages.

MOST_WARNINGS <- 20L
MOST_MESSAGES <- 100L

# The state of the generator once the script has been run, which also says what kind of generator it is.
generator_of_script <- NULL
messages_shown <- character()

# Each call is a list of its named arguments, its unnamed ones, the names of its callbacks, and its seed.
call_in_turn <- function(name, calls) {
  reply_to_each(calls, function(call) {
    arguments <- c(call[[1L]], call[[2L]])
    for (service in call[[3L]]) {
      arguments[[service]] <- callback(service)
    }
    if (!is.null(call[[4L]])) {
      assign(".Random.seed", generator_of_script, envir = globalenv())
      set.seed(call[[4L]])
    }
    result <- do.call(name, arguments, envir = globalenv())
    plain(result)
  })
}

callback <- function(service) {
  force(service)
  function(...) ask(service, ...)
}

# Sends what `action` gives for each item, with its warnings. The first error is sent too, and ends the loop.
reply_to_each <- function(items, action) {
  heard <- NULL
  calls_at_error <- NULL

  on_warning <- function(condition) {
    severity <- getOption("warn")
    if (severity >= 2L) {
      return()  # so that R turns it into an error, as the script has asked
    }
    if (severity >= 0L && length(heard) < MOST_WARNINGS) {
      heard <<- c(heard, text_of(condition))
    }
    tryInvokeRestart("muffleWarning")
  }
  on_error <- function(condition) {
    calls_at_error <<- sys.calls()
  }

  tryCatch(
    withCallingHandlers(
      for (item in items) {
        value <- action(item)
        send("value", heard, value)
        heard <- NULL
      },
      warning = on_warning, message = show_only_once, error = on_error
    ),
    error = function(condition) {
      cause <- cause_of(condition, heard)
      send("error", heard, names(cause), unname(cause), traceback_of(calls_at_error))
    }
  )
}

text_of <- function(condition) {
  enc2utf8(paste(conditionMessage(condition), collapse = " "))
}

# A message such as lme4's on a singular fit would otherwise fill the screen.
show_only_once <- function(condition) {
  text <- text_of(condition)
  if (inherits(condition, "packageStartupMessage") || text %in% messages_shown) {
    tryInvokeRestart("muffleMessage")
  } else {
    messages_shown <<- utils::tail(c(messages_shown, text), MOST_MESSAGES)
  }
}

# The message of an error, named by its cause. Only an error in the "code" can be due to the sample.
cause_of <- function(condition, warnings) {
  text <- text_of(condition)
  if (inherits(condition, "packageNotFoundError")) {
    return(c(package = condition$package[[1L]]))
  }
  if (grepl("^cannot open (the connection|file)", text, useBytes = TRUE)) {
    return(c(file = utils::tail(c(text, warnings), 1L)))  # R names the file in a warning
  }
  if (grepl("^cannot allocate ", text, useBytes = TRUE)) {
    return(c(memory = text))
  }
  c(code = text)
}

# The calls that led to an error, as `traceback` shows them, without those of the bridge.
traceback_of <- function(calls) {
  is_call_of <- function(names) {
    vapply(calls, function(call) is.name(call[[1L]]) && as.character(call[[1L]]) %in% names, logical(1L))
  }
  starts <- which(is_call_of("action"))
  if (length(starts) == 0L) {
    return("")
  }
  is_of_user <- seq_along(calls) > starts[[1L]] + 1L & seq_along(calls) < length(calls)
  calls <- calls[is_of_user & !is_call_of(".handleSimpleError")]
  lines <- vapply(seq_along(calls), function(i) line_of_traceback(i, calls[[i]]), character(1L))
  enc2utf8(paste(rev(lines), collapse = "\n"))
}

line_of_traceback <- function(number, call) {
  place <- attr(call, "srcref")
  attributes(call) <- NULL
  if (number == 1L) {
    call <- as.call(c(call[[1L]], lapply(setdiff(names(call), ""), as.name)))  # its arguments are whole samples
  }
  text <- deparse(call, width.cutoff = 90L, nlines = 2L)
  text <- paste0(substr(text[[1L]], 1L, 100L), if (length(text) > 1L || nchar(text[[1L]]) > 100L) " ...")
  if (!is.null(place)) {
    text <- paste0(text, " at ", attr(place, "srcfile")$filename, "#", place[[1L]])
  }
  paste0(number, ": ", text)
}
