"""Arguments and flags that several commands share."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from explorer.errors import InputError
from explorer.vocabulary.quantities import PARAMETERS

Command = Callable[..., None]
CubePath = Annotated[
    Path, typer.Argument(metavar="CUBE", help="A cube that a sweep wrote.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Everything = Annotated[
    bool, typer.Option("--all", help="Print every variable, by the name and in the unit that a cube has.")
]
Sel = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="Keep one value, several (a,b) or a range (low..high). May be repeated."
    ),
]


def with_flags(
    first: Iterable[inspect.Parameter], last: Iterable[inspect.Parameter]
) -> Callable[[Command], Command]:
    """Give a command that takes `**flags` these, before and after its own."""

    def decorate(command: Command) -> Command:
        own = [
            argument.replace(kind=argument.KEYWORD_ONLY)
            for argument in inspect.signature(command).parameters.values()
            if argument.kind != argument.VAR_KEYWORD
        ]
        command.__signature__ = inspect.Signature([*first, *own, *last])  # type: ignore[attr-defined]
        return command

    return decorate


def flags_of(function: Callable[..., object]) -> list[inspect.Parameter]:
    """Return a function's optional arguments as flags for `with_flags`."""
    arguments = inspect.signature(function).parameters.values()
    return [each.replace(kind=each.KEYWORD_ONLY) for each in arguments if each.default is not each.empty]


def optional_flag(name: str, kind: Any, option: Any) -> inspect.Parameter:
    """Return a flag for `with_flags`."""
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def flag_values(flags: Mapping[str, list[str] | None]) -> dict[str, str | list[str]]:
    """Return the parameters that flags give. A repeated flag is an axis."""
    given = {name: values for name, values in flags.items() if values}
    for name, values in given.items():
        for text in values:
            _check_not_a_list(name, text)
    return {name: values if len(values) > 1 else values[0] for name, values in given.items()}


def _check_not_a_list(name: str, text: str) -> None:
    """To --sel, 30,60 is two values. Here it must not pass for 30.6."""
    from explorer.vocabulary.values import checked_scalar

    if not re.fullmatch(r"-?[\d.]+(, ?-?(?!0\d)[\d.]+)+", text.strip()):
        return
    try:
        for part in text.split(","):
            checked_scalar(PARAMETERS[name], part)
    except InputError:
        return
    raise InputError(
        f"--{name.replace('_', '-')} {text} may be one value or several. "
        "Write a number without commas, and repeat the flag for each value."
    )


def parameter_flag(name: str) -> inspect.Parameter:
    """Return the flag for an entry in the table of parameters."""
    parameter = PARAMETERS[name]
    default = "" if parameter.default is None else f" Default: {parameter.default:g}."
    option = typer.Option(metavar="VALUE", help=f"{parameter.long_name}: {parameter.allowed}.{default}")
    return optional_flag(name, list[str], option)
