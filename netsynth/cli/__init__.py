"""The `netsynth` command."""

from netsynth.cli.app import main

__all__ = ["main"]
