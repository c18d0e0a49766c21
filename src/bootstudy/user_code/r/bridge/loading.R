# Running the user's script, and finding out what it consists of. The other end is in script.py.

first_folder <- getwd()
# The parsed code of each file that has been read, without comments, by its path.
code_by_file <- list()
# The other files that R has opened for reading while the script ran.
files_read <- character()
is_loading_package <- FALSE

# Runs a script. Returns its code, the data files that it read, its functions, and the versions that it runs on.
load_script <- function(entry) {
  prepare_session()
  set.seed(1L)  # so that what the script draws at its top is the same in every worker
  noting_files_read({
    source_held(entry)
    follow_references()
  })
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    set.seed(1L)
  }
  generator_of_script <<- globalenv()[[".Random.seed"]]
  list(
    lapply(unname(code_by_file), code_as_text),
    as.list(enc2utf8(own_files(files_read))),
    functions_defined(),
    versions_loaded()
  )
}

prepare_session <- function() {
  if (!l10n_info()[["UTF-8"]]) {
    suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  }
  options(device = function(...) grDevices::pdf(NULL))  # a plot would leave Rplots.pdf behind
  attach(list(source = source_held), name = "bootstudy", warn.conflicts = FALSE)
  for (name in c("loadNamespace", "attachNamespace")) {
    replace_in_base(name, announced(get(name, baseenv())))
  }
}

replace_in_base <- function(name, value) {
  force(value)
  unlockBinding(name, baseenv())
  assign(name, value, baseenv())
  lockBinding(name, baseenv())
}

# A function that loads a package, changed so that a call is not affected by being the first to need that package.
# Python is told, since no time limit counts the loading. And the package may draw random numbers as it loads.
announced <- function(load_package) {
  force(load_package)
  process <- Sys.getpid()
  function(...) {
    if (is_loading_package || Sys.getpid() != process) {  # a fork, as of mclapply, must not use the connection
      return(load_package(...))
    }
    is_loading_package <<- TRUE
    send("loading")
    on.exit({
      is_loading_package <<- FALSE
      send("loaded")
    })
    keeping_generator(load_package(...))
  }
}

# Stands in for `source`. The text comes from Python, which sends the same to every worker.
source_held <- function(file, local = FALSE, ..., chdir = FALSE) {
  environment <- if (is.environment(local)) local else if (isTRUE(local)) parent.frame() else globalenv()
  if (!is.character(file) || grepl("^[a-z]+://", file)) {
    return(base::source(file, environment, ..., chdir = chdir))
  }
  expressions <- parse_held(file)
  if (chdir && dir.exists(dirname(file))) {
    usual_folder <- setwd(dirname(file))
    on.exit(setwd(usual_folder))
  }
  last <- NULL
  for (i in seq_along(expressions)) {
    last <- withCallingHandlers(
      withVisible(eval(expressions[i], environment)),
      error = function(condition) stop_at(attr(expressions, "srcref")[[i]], condition)
    )
  }
  invisible(last)
}

# Puts the file and the line before the message of an error, unless an inner file has done so.
stop_at <- function(place, condition) {
  if (is.null(condition$has_place) && names(cause_of(condition, NULL)) == "code") {
    text <- sprintf("%s, line %d: %s", attr(place, "srcfile")$filename, place[[1L]], conditionMessage(condition))
    stop(errorCondition(text, has_place = TRUE))
  }
}

parse_held <- function(file) {
  held <- ask("source", path.expand(file), if (getwd() == first_folder) "" else getwd())
  path <- held[[1L]]
  lines <- strsplit(held[[2L]], "\n", fixed = TRUE)[[1L]]
  expressions <- tryCatch(
    parse(text = lines, srcfile = srcfilecopy(path, lines), keep.source = TRUE, encoding = "UTF-8"),
    error = function(condition) stop(errorCondition(syntax_error(path, condition), has_place = TRUE))
  )
  code_by_file[[path]] <<- parse(text = lines, keep.source = FALSE, encoding = "UTF-8")
  expressions
}

# R writes "fits.R:3:5: unexpected symbol", and then the lines themselves.
syntax_error <- function(path, condition) {
  first_line <- strsplit(conditionMessage(condition), "\n", fixed = TRUE)[[1L]][[1L]]
  parts <- regmatches(first_line, regexec(":([0-9]+):[0-9]+: (.*)$", first_line))[[1L]]
  if (length(parts) == 0L) {
    return(sprintf("%s has a syntax error: %s", path, first_line))
  }
  sprintf("%s has a syntax error at line %s: %s", path, parts[[2L]], parts[[3L]])
}

# Reads the files and loads the packages that functions will need once they are called, so that those are identified
# too. One that is missing may never be needed, so that is no error yet.
follow_references <- function() {
  done <- 0L
  while (done < length(code_by_file)) {
    done <- done + 1L
    for (expression in code_by_file[[done]]) {
      follow_references_in(expression)
    }
  }
}

follow_references_in <- function(expression) {
  if (!is.call(expression) || !any(all.names(expression) %in% c("source", "library", "require", "::", ":::"))) {
    return()
  }
  called <- if (is.name(expression[[1L]])) as.character(expression[[1L]]) else ""
  if (called %in% c("library", "require", "::", ":::") && length(expression) > 1L && !is.call(expression[[2L]])) {
    requireNamespace(as.character(expression[[2L]]), quietly = TRUE)
  }
  if (called == "source" && length(expression) > 1L && is.character(expression[[2L]])) {
    try(parse_held(expression[[2L]]), silent = TRUE)
  }
  parts <- as.list(expression)
  for (part in parts[vapply(parts, is.call, logical(1L))]) {
    follow_references_in(part)
  }
}

code_as_text <- function(expressions) {
  lines <- deparse(expressions, control = c("keepInteger", "keepNA", "hexNumeric", "niceNames"))
  enc2utf8(paste(lines, collapse = "\n"))
}

# Evaluates an expression, and notes in `files_read` each file that it opens.
noting_files_read <- function(expression) {
  openers <- mget(c("file", "gzfile", "bzfile", "xzfile"), baseenv())
  on.exit(for (name in names(openers)) replace_in_base(name, openers[[name]]))
  for (name in names(openers)) {
    replace_in_base(name, noting(openers[[name]]))
  }
  expression
}

noting <- function(open_file) {
  force(open_file)
  function(description = "", open = "", ...) {
    if (!is_loading_package && is.character(description) && !grepl("^[wa]", open)) {
      files_read <<- c(files_read, normalizePath(description, "/", mustWork = FALSE))
    }
    open_file(description, open, ...)
  }
}

# Those of the paths that are files, and belong neither to R and its packages nor to the operating system.
own_files <- function(paths) {
  folders <- c(normalizePath(c(R.home(), .libPaths(), tempdir()), "/"), "/proc", "/sys", "/dev")
  is_own <- vapply(paths, function(path) !any(startsWith(path, paste0(folders, "/"))), logical(1L))
  unique(paths[is_own & utils::file_test("-f", paths)])
}

# The name of each function, with a name, whether it has a default, and a numeric default for each of its parameters.
functions_defined <- function() {
  objects <- as.list(globalenv(), sorted = TRUE)
  functions <- objects[vapply(objects, is.function, logical(1L))]
  describe <- function(name) {
    signature <- args(functions[[name]])
    formal <- if (is.null(signature)) list() else as.list(formals(signature))
    list(enc2utf8(name), lapply(seq_along(formal), function(i) describe_parameter(formal[i])))
  }
  lapply(names(functions), describe)
}

describe_parameter <- function(formal) {
  default <- paste(deparse(formal[[1L]], control = "digits17"), collapse = " ")
  number <- suppressWarnings(as.numeric(default))
  list(enc2utf8(names(formal)), nzchar(default), if (!is.na(number)) number)
}

versions_loaded <- function() {
  versions <- list(list("R", as.character(getRversion())))
  for (package in setdiff(loadedNamespaces(), "base")) {
    if (!identical(utils::packageDescription(package, fields = "Priority"), "base")) {
      versions <- c(versions, list(list(paste("R package", package), unname(getNamespaceVersion(package)))))
    }
  }
  versions
}
