# The connection to Python. The other end is in process.py and conversation.py.

connection <- NULL

connect <- function() {
  usual_options <- options(socketOptions = "no-delay")
  connection <<- socketConnection(
    "127.0.0.1", as.integer(Sys.getenv("BOOTSTUDY_PORT")),
    blocking = TRUE, open = "a+b", timeout = 30 * 24 * 60 * 60
  )
  options(usual_options)
  writeBin(charToRaw(Sys.getenv("BOOTSTUDY_SECRET")), connection)
  Sys.unsetenv(c("BOOTSTUDY_BRIDGE", "BOOTSTUDY_PORT", "BOOTSTUDY_SECRET"))
}

send <- function(...) {
  bytes <- serialize(list(...), NULL, xdr = FALSE, version = 2L)
  writeBin(c(writeBin(as.double(length(bytes)), raw()), bytes), connection)
}

# The next message. R ends once Python has closed the connection.
receive <- function() {
  size <- readBin(connection, "double")
  if (length(size) == 0L) {
    is_loading_package <<- TRUE  # so that a package which is loaded as R ends is not announced
    setwd(dirname(tempdir()))  # the spec's folder may be gone, and the shell that removes R's files would complain
    quit(save = "no")
  }
  unserialize(readBin(connection, "raw", size))
}

# Works on Python's requests until an answer comes, and returns that. Outside `ask`, none ever does.
serve <- function() {
  repeat {
    message <- receive()
    switch(message[[1L]],
      call = call_in_turn(message[[2L]], message[[3L]]),
      load = reply_to_each(list(message[[2L]]), load_script),
      return(message)
    )
  }
}

# What a function of Python's returns. That function may have R compute a statistic meanwhile.
ask <- function(service, ...) {
  send("ask", service, lapply(unname(list(...)), plain))
  answer <- keeping_generator(serve())
  if (answer[[1L]] == "refusal") {
    stop(answer[[2L]], call. = FALSE)
  }
  answer[[2L]]
}

# The value of an expression, after which the random numbers go on as if it had drawn none.
keeping_generator <- function(expression) {
  state <- globalenv()[[".Random.seed"]]
  if (!is.null(state)) {
    on.exit(assign(".Random.seed", state, envir = globalenv()))
  }
  expression
}
