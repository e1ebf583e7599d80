"""The command that writes a cube in other formats."""

from explorer.cli.options import Command

COMMANDS: tuple[Command, ...] = ()
