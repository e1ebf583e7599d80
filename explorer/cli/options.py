"""Arguments and flags that several commands share."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import typer

from explorer.vocabulary.quantities import PARAMETERS

Command = Callable[..., None]
CubePath = Annotated[
    Path, typer.Argument(metavar="CUBE", help="A cube that a sweep wrote.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Sel = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="Keep one value, several (a,b) or a range (low..high). May be repeated."
    ),
]


def with_parameter_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Give a command that takes `**parameters` a flag for each, from the table of parameters."""

    def decorate(command: Command) -> Command:
        own = [
            argument.replace(kind=argument.KEYWORD_ONLY)
            for argument in inspect.signature(command).parameters.values()
            if argument.kind != argument.VAR_KEYWORD
        ]
        command.__signature__ = inspect.Signature([*map(_flag, names), *own])  # type: ignore[attr-defined]
        return command

    return decorate


def _flag(name: str) -> inspect.Parameter:
    parameter = PARAMETERS[name]
    default = "" if parameter.default is None else f" Default: {parameter.default:g}."
    option = typer.Option(metavar="VALUE", help=f"{parameter.long_name}: {parameter.allowed}.{default}")
    annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
