"""The `inspect` command, and how it prints what it found."""

from explorer.cli.inspecting.command import inspect

__all__ = ["inspect"]
