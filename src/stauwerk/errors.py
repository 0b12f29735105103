"""Errors that users can act on. Each names the place, the cause and the cure, and is shown without a traceback."""

import shlex
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path


class StauwerkError(Exception):
    """The work could not be done."""

    exit_status = 1


class UsageError(StauwerkError):
    """The call or the settings are wrong."""

    exit_status = 2


class TransientError(StauwerkError):
    """A lock or a connection was in the way. Only this is worth another try."""


class UnreadableFileError(StauwerkError):
    """A file cannot be read as the table it should hold. Whoever catches this adds the file's name."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, with a space before it, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def nearest_or_all(word: str, known: Collection[str]) -> str:
    """As `did_you_mean`, but with the known words if none is near."""
    return did_you_mean(word, known) or f" There are: {listing(known, most=25)}."


def not_a_workspace(folder: Path) -> UsageError:
    """The error for a folder without settings. It names the workspace around it, or those within it."""
    whole = folder.resolve()
    cause = "as it has no stauwerk.toml" if folder.exists() else "as there is no such folder"
    if around := [each for each in whole.parents if (each / "stauwerk.toml").is_file()]:
        cure = f"Name the one that it is in: {quoted(around[0])}"
    elif within := sorted(each.parent for each in folder.glob("*/stauwerk.toml")):
        cure = f"Name one of these with -w: {listing(map(quoted, within))}"
    else:
        cure = f"Name the folder, or make one with: stauwerk init {quoted(folder)}"
    return UsageError(f"{folder if folder.name else whole}: this is not a workspace, {cause}. {cure}")


def quoted(path: Path | str) -> str:
    """A path or name for a command that the user may copy."""
    return shlex.quote(str(path))


def listing(names: Iterable[object], most: int = 5) -> str:
    """Names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(number: int, noun: str) -> str:
    """A number with its noun: `1 day`, `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    """A user's text for a message, with a sign where it is cut."""
    return text if len(text) <= most else f"{text[:most]}\N{HORIZONTAL ELLIPSIS}"
