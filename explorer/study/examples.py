"""The example studies, and copying one for a user to start from."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from explorer.errors import InputError, listing

DEFAULT = "depot"

_CHECKOUT = Path(__file__).parents[2] / "examples"
_WHEEL = Path(__file__).with_name("shipped")  # where the build puts that folder


class Example(NamedTuple):
    """A study that comes with the package."""

    question: str  # that opens its first comment
    files: list[Path]  # the study, and then those that it names


def examples() -> dict[str, Example]:
    """Return the examples by name, the default first."""
    folder, found = _WHEEL if _WHEEL.is_dir() else _CHECKOUT, {}
    for study in sorted(folder.glob("*.toml"), key=lambda study: (study.stem != DEFAULT, study.stem)):
        text = study.read_text(encoding="utf-8")
        tables = tomllib.loads(text)
        if "axes" in tables:  # a file of prices is no study
            named = [
                table["file"] for table in tables.values() if isinstance(table, dict) and "file" in table
            ]
            question = text.splitlines()[0].removeprefix("# ")
            found[study.stem] = Example(question, [study, *(folder / name for name in named)])
    return found


def copy_example(example: Example, folder: Path) -> None:
    """Write all of an example's files, or none. A file that is already the same may stay."""
    wanted = {folder / file.name: file.read_bytes() for file in example.files}
    for data in list(wanted)[1:]:  # which examples share
        if data.is_file() and data.read_bytes() == wanted[data]:
            del wanted[data]
    if in_the_way := [path.name for path in wanted if path.exists() or path.is_symlink()]:
        raise InputError(
            f"This folder already has {listing(in_the_way)}, so nothing was written. "
            "Rename what is in the way, or run init in another folder."
        )
    written = []
    try:
        for path, content in wanted.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError:
        for path in written:
            path.unlink()
        raise
