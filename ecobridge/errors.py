"""Everything that ecobridge raises or warns on purpose."""

from collections.abc import Collection
from difflib import get_close_matches


class EcobridgeError(Exception):
    """A failure whose message names its cause and a remedy."""


class InputError(EcobridgeError, ValueError):
    """A file, column, value or setting cannot be used as given."""


class LearnerError(EcobridgeError):
    """A nuisance learner failed, or R is not ready to run one."""


class RenderError(EcobridgeError):
    """A report could not be rendered."""


class EcobridgeWarning(UserWarning):
    """The fit went through, but something about it needs a look."""


def nearest(name: str, known: Collection[str]) -> str:
    """A 'Did you mean' sentence for a misspelt name, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in known}
    match = get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean {folded[match[0]]!r}?" if match else ""


def require_choice(setting: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{setting} must be one of {', '.join(choices)}; got {value!r}."
            + nearest(str(value), choices)
        )
