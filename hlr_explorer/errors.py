"""The one kind of error that is the user's to mend."""

from collections.abc import Iterable


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a `value` that is not one of `choices`, and list them."""
    names = list(choices)
    if value not in names:
        raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(names)}.")
