"""A choice between two ways of writing, such as the decimal mark, that must hold for a whole file."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message

_Way = TypeVar("_Way")

WHERE_TO_SET = Message("where_to_set_for_all")


@dataclass
class Notation(Generic[_Way]):
    """The notation of one file. What the file shows comes first, and the setting counts only if it shows nothing."""

    setting: _Way | None
    _shown: _Way | None = None
    _used: _Way | None = None

    @property
    def is_shown(self) -> bool:
        """Whether the file's rows have shown which notation it uses."""
        return self._shown is not None

    def observe(self, ways: set[_Way]) -> None:
        """Record the notations that some rows prove, in that they cannot be read in the other one."""
        if self._shown is None and len(ways) == 1:
            (self._shown,) = ways
            if self._used not in (None, self._shown):
                raise UnreadableFileError(Message("notation_contradicts_setting", shown=self._shown, used=self._used))

    def decide(self, doubt: Message) -> _Way:
        """Return the notation for a row that allows both. If nothing decides it, refuse the file with `doubt`."""
        self._used = self._shown or self.setting
        if self._used is None:
            raise UnreadableFileError(doubt)
        return self._used
