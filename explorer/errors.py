"""What we raise and warn with, and the wording that messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The user's input is wrong. The command line exits with 2."""


class SweepError(RuntimeError):
    """Valid work could not be finished. The command line exits with 1."""


class DataWarning(UserWarning):
    """The data can be used, but the user should know something about it."""


class ModelWarning(UserWarning):
    """The paper's model is known to be unsafe or far off for some of these designs."""


def unknown(what: str, name: object, allowed: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `allowed`, with the nearest one that is."""
    names = list(allowed)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Allowed: {listing(names, 40)}.")


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join items with commas, and count those beyond the first `most`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
