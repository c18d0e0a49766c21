"""The `bootstudy` command. Its commands only read options and call the layers below, imported when needed."""

from bootstudy.cli.app import main

__all__ = ["main"]
