"""The patterns of a mapping: plain text, with `*` for anything and `{name}` for a part whose value is used."""

import re
from collections.abc import Collection
from functools import lru_cache

_TOKENS = re.compile(r"(\*+|\{[^{}]*\})")
_SPACING = r"[\s_;,]+"


def placeholders(pattern: str) -> list[str]:
    """Return the names that stand in braces."""
    return re.findall(r"\{([^{}]*)\}", pattern)


def checked(pattern: str, allowed: Collection[str]) -> str:
    """Return the pattern if each of its placeholders is allowed and occurs once. Otherwise raise ValueError."""
    names = placeholders(pattern)
    for name in names:
        if name not in allowed:
            cure = f"Use {', '.join(f'{{{each}}}' for each in allowed)} or *." if allowed else "Remove it."
            raise ValueError(f'"{pattern}" has {{{name}}}, which means nothing here. {cure}')
        if names.count(name) > 1:
            raise ValueError(f'"{pattern}" has {{{name}}} twice. Put * for one of them.')
    return pattern


def match(pattern: str, text: str, *, loosely: bool = False) -> dict[str, str] | None:
    """Return the values of the placeholders, or None if the text does not fit. Letter case never matters.

    Args:
        pattern: The pattern as the user wrote it.
        text: The text, which must fit as a whole.
        loosely: Whether spaces, underscores and delimiters are all alike, as they are in headings and titles.
    """
    found = _compiled(pattern, loosely).fullmatch(text)
    return found.groupdict() if found else None


def match_file(pattern: str, name: str) -> dict[str, str] | None:
    """Match the end of a path, from any of its folders on. The pattern may leave out the ending of a packed file."""
    parts = name.split("/")
    tails = ["/".join(parts[first:]) for first in reversed(range(len(parts)))]
    texts = (text for tail in tails for text in (re.sub(r"(?i)\.(gz|bz2|xz)$", "", tail), tail))
    return next((found for text in texts if (found := match(pattern, text)) is not None), None)


@lru_cache(maxsize=1024)
def _compiled(pattern: str, loosely: bool) -> re.Pattern[str]:
    pieces = []
    for token in _TOKENS.split(pattern.strip() if loosely else pattern):
        if token.startswith("*"):
            pieces.append(".*")
        elif _TOKENS.fullmatch(token):
            content = r"\d{1,9}" if token == "{lane}" else ".+?" if loosely else "[^/]+?"
            pieces.append(f"(?P<{token[1:-1]}>{content})")
        else:
            pieces.append(_SPACING.join(map(re.escape, re.split(_SPACING, token))) if loosely else re.escape(token))
    return re.compile("".join(pieces), re.IGNORECASE | re.DOTALL)
