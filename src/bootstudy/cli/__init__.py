"""The `bootstudy` command. Its commands only read options and call the layers below, imported when needed."""

from bootstudy.cli.process import main

__all__ = ["main"]
