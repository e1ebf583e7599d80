"""The keys of a study's tables for files, as flags."""

import contextlib
import inspect
import re
import shlex
import textwrap
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from explorer.cli.options import optional_flag
from explorer.errors import InputError
from explorer.study.schema import FILE_TABLES, Flag

_NEVER_PREFIXED = ("size_by",)
_FILTERS = ("where", "exclude")
_NUMERAL = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


@dataclass(frozen=True)
class FileFlags:
    """The flags for one table of a study. A command that reads several files has them `prefixed`."""

    table: str
    prefixed: bool

    @property
    def keys(self) -> dict[str, Flag]:
        return FILE_TABLES[self.table].flags()

    def spelling(self, key: str) -> str:
        """Return the flag for a key, such as --modules-column."""
        prefix = f"{self.table}-" if self._has_prefix(key) else ""
        return f"--{prefix}{self.keys[key].name or key}".replace("_", "-")

    def overview(self) -> str:
        """List the flags that --help does not explain. The first line keeps Typer from wrapping them."""
        names = ", ".join(self.spelling(key) for key in self.keys if self._has_prefix(key))
        return "\b\n" + textwrap.fill(names, 76, break_on_hyphens=False)

    def given(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keys that a command's flags set, as a study would write them."""
        values = {key: flags[self._argument(key)] for key in self.keys}
        return {key: self._value(key, value) for key, value in values.items() if value not in (None, [])}

    @contextlib.contextmanager
    def reading(self, file: Path | None, flags: Mapping[str, Any]) -> Iterator[Any]:
        """Yield the checked table, if any is given. Messages meanwhile tell the flags for what they offer."""
        from explorer.study.files import file_table

        settings = self.given(flags)
        if file is None and settings and self.table != "fleet":
            raise InputError(f"{self.spelling(next(iter(settings)))} has no effect without --{self.table}.")
        show = warnings.showwarning
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda text, *rest, **more: show(self._told(str(text)), *rest, **more)
                yield file_table(self.table, file, settings) if file or settings else None
        except InputError as error:
            raise InputError(self._told(str(error))) from None

    def _told(self, message: str) -> str:
        from explorer.study.files import settings_offered
        from explorer.vocabulary.fleet import NO_FLEET

        if message.endswith(NO_FLEET):
            count = FileFlags("fleet", self.prefixed).spelling("satellites")
            return f"{message} Give --fleet FILE or {count} N."
        if self.table == "fleet" and (
            idle := re.fullmatch(r"fleet\.(\w+) has no effect without .*", message)
        ):
            return f"{self.spelling(idle[1])} has no effect without --fleet."
        ways = [self._way(key, message) for key in settings_offered(message, self.table)]
        return f"{message} On the command line, {' and '.join(ways)}." if ways else message

    def _way(self, key: str, message: str) -> str:
        """Return the flag for a key, with the table that the message proposes for it, if any."""
        name = self.spelling(key)
        if proposed := re.search(rf"(?i:set|give) ({key} = \{{[^{{}}]*\}})", message):
            with contextlib.suppress(tomllib.TOMLDecodeError):
                pairs = [
                    shlex.quote(f"{left}={right}")
                    for left, value in tomllib.loads(proposed[1])[key].items()
                    for right in (value if isinstance(value, list) else [value])
                ]
                return "write " + " ".join(f"{name} {pair}" for pair in pairs)
        return f"{key} is {name} {self.keys[key].form}".rstrip()

    def _has_prefix(self, key: str) -> bool:
        return self.prefixed and key not in _NEVER_PREFIXED

    def _argument(self, key: str) -> str:
        return f"{self.table}_{key}" if self.prefixed else key

    def declared(self, key: str, scope: str = "") -> inspect.Parameter:
        """Return a key's flag, for `with_flags`. `scope` begins its help."""
        flag, name = self.keys[key], self.spelling(key)
        if key == "day_first":  # the one switch for which no differs from unsaid
            name += f"/{name.replace('day', 'month')}"
        option = typer.Option(
            name, metavar=flag.form or None, help=scope + flag.help, hidden=self._has_prefix(key)
        )
        kind = list[str] if flag.repeats else str if flag.form else bool
        return optional_flag(self._argument(key), kind, option)

    def _value(self, key: str, value: Any) -> Any:
        if "=" not in (form := self.keys[key].form):
            return value
        table: dict[str, Any] = {}
        for pair in value:
            left, _, right = (part.strip() for part in pair.partition("="))
            if not left or not right:
                raise InputError(f"{self.spelling(key)} {pair!r} is not allowed. Write {form}.")
            if key in _FILTERS:
                table.setdefault(left, []).append(_pattern(right))
            elif table.setdefault(left, right) != right:
                raise InputError(f"{self.spelling(key)} gives {left} twice. Keep one.")
        return table


def _pattern(text: str) -> str | float:
    """As in a study, a number is compared as one unless it is quoted: as text, 0 would match 10.0."""
    if quoted := re.fullmatch(r"""(["'])(.+)\1""", text):
        return quoted[2]
    return float(text) if _NUMERAL.fullmatch(text) else text
