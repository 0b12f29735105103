"""Errors that users can act on. Each names the place, the cause and the cure, and is shown without a traceback."""

import shlex
from collections.abc import Collection, Hashable, Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path

from stauwerk.messages import Message


class StauwerkError(Exception):
    """The work could not be done."""

    exit_status = 1


class UsageError(StauwerkError):
    """The call, the settings or one of the user's files is wrong.

    Each problem is shown on a line of its own, after the `file` and the `line` if they are given.
    """

    exit_status = 2

    def __init__(self, *problems: Message | str, file: Path | None = None, line: Hashable = None) -> None:
        self.problems = [each if isinstance(each, Message) else Message("verbatim", text=each) for each in problems]
        self.file, self.line = file, line
        super().__init__(self._with_place(file))

    def message_within(self, folder: Path, about: Path | None = None) -> Message:
        """Return the message for a table or report, with the file named relative to the workspace's `folder`.

        The file is left out if it is `about`, the one that the reader already knows the message to concern.
        """
        if self.file is None or (self.file == about and self.line is None):
            return self._with_place(None)
        return self._with_place(self.file.relative_to(folder) if self.file.is_relative_to(folder) else self.file)

    def _with_place(self, file: Path | None) -> Message:
        place = file if self.line is None else Message("file_and_line", file=file, line=self.line)
        return Message.joined((at_place(place, each) if file else each for each in self.problems), "\n")


class TransientError(StauwerkError):
    """A lock or a connection was in the way. This is the only error that is worth another try."""


class UnreadableFileError(StauwerkError):
    """A file cannot be read as the table it should hold. Whoever catches this adds the file's name."""


def at_place(place: object, problem: Message | str) -> Message:
    """Put a place, such as the key of a setting, in front of a message: `place: problem`."""
    return Message("at_place", place=place, problem=problem)


def alternatives(choices: Sequence[object]) -> Message:
    """Join one or more choices with the word "or"."""
    first, *others = choices
    return Message.joined([Message("verbatim", text=first), *(Message("or_other", other=each) for each in others)])


def did_you_mean(word: str, known: Iterable[str]) -> Message:
    """Suggest the nearest known word, in a sentence with a space before it. The message is empty if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return Message("did_you_mean", word=by_lower_case[nearest[0]]) if nearest else Message.joined([])


def nearest_or_all(word: str, known: Collection[str]) -> Message:
    """Suggest the nearest known word, or list the known words if none is near. A space comes first."""
    return did_you_mean(word, known) or Message("known_words", known=list(known))


def not_a_workspace(folder: Path, argument: str = "-w") -> UsageError:
    """Return the error for a folder without settings. It names the workspace around it, or those within it."""
    whole = folder.resolve()
    cause = "as it has no stauwerk.toml" if folder.exists() else "as there is no such folder"
    if around := [each for each in whole.parents if (each / "stauwerk.toml").is_file()]:
        cure = f"Name the one that it is in: {quoted(around[0])}"
    elif within := sorted(each.parent for each in folder.glob("*/stauwerk.toml")):
        cure = f"Name one of these with {argument}: {listing(map(quoted, within))}"
    else:
        cure = f"Name the folder, or make one with: stauwerk init {quoted(folder)}"
    return UsageError(f"{folder if folder.name else whole}: this is not a workspace, {cause}. {cure}")


def quoted(path: Path | str) -> str:
    """Quote a path or name for a shell command that the user may copy."""
    return shlex.quote(str(path))


def listing(names: Iterable[object], most: int = 5) -> str:
    """Join names with commas, and cut the list short after `most` of them."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(number: int, noun: str) -> str:
    """Write a number with its noun in the singular or plural: `1 day`, `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    """Cut a user's text to `most` characters, with an ellipsis where it is cut."""
    return text if len(text) <= most else f"{text[:most]}\N{HORIZONTAL ELLIPSIS}"
