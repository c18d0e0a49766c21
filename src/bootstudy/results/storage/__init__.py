"""The stored format: the manifest and the files of outcomes."""
