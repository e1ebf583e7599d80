"""The command that gives a new user a study to start from."""

from pathlib import Path
from typing import Annotated

import typer

from explorer.cli.printing import suggest
from explorer.errors import InputError
from explorer.study.examples import DEFAULT, copy_example, examples


def init(
    example: Annotated[str, typer.Argument(metavar="[EXAMPLE]", help="Which example to write.")] = DEFAULT,
    only_list: Annotated[bool, typer.Option("--list", help="List the examples; write nothing.")] = False,
) -> None:
    """Write an example study into this folder, to start from.

    The files that it reads come with it. Nothing is overwritten.
    """
    known = examples()
    width = max(map(len, known), default=0)
    menu = "\n".join(f"  {name:<{width}}  {each.question}" for name, each in known.items())
    if only_list:
        print(menu)
        suggest("To write one into this folder:", [["init", DEFAULT]])
        return
    if not (chosen := known.get(example.removesuffix(".toml"))):
        raise InputError(f"There is no example named {example!r}. Choose one of these:\n{menu}")
    copy_example(chosen, Path())
    study, *data = (file.name for file in chosen.files)
    print(f"Wrote {study}, which asks:\n  {chosen.question}")
    if data:
        print("Also wrote the files that it reads:", *(f"  {name}" for name in data), sep="\n")
    suggest("Edit it to suit your programme, or sweep it as it is:", [["sweep", study]])
