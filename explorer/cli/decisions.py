"""Commands that turn a cube into a decision."""

from explorer.cli.options import Command

COMMANDS: tuple[Command, ...] = ()
