# What Rscript runs. The bridge has an environment of its own, so that the global one belongs to the user's script.

local({
  folder <- Sys.getenv("BOOTSTUDY_BRIDGE")
  bridge <- new.env(parent = .BaseNamespaceEnv)
  for (file in c("messages.R", "calling.R", "loading.R", "results.R", "models.R")) {
    sys.source(file.path(folder, file), bridge, keep.source = FALSE)
  }
  bridge$connect()
  bridge$serve()
})
