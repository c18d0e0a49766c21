"""Internal: the batch of samples, the schemes that resample it, and the models that some of them fit."""
