"""Small changes to text for people."""

from collections.abc import Sequence

_MOST_NAMED = 3


def capitalised(text: str) -> str:
    """With its first letter in upper case. Unlike `str.capitalize`, it leaves the rest, such as 'LV', as it is."""
    return text[:1].upper() + text[1:]


def first_few(names: Sequence[str]) -> str:
    """As 'a, b', or as 'a, b, c and 2 more'."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
