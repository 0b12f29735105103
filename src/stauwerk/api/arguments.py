"""Turn the arguments of a call into checked values, and name a wrong one as the user has written it."""

import math
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from numbers import Real
from pathlib import Path

from stauwerk.errors import UsageError, nearest_or_all

PathLike = str | os.PathLike[str]
Day = str | date
"""A calendar day, as `"2026-03-10"`, a `date`, a `datetime` or a pandas `Timestamp`."""
Names = str | Iterable[str] | None
"""One name or several. None stands for all."""


@dataclass(frozen=True)
class ArgumentNames:
    """What an error calls each argument. The defaults are the names in Python; the commands pass their flags."""

    workspace: str = "the argument workspace"
    corridor: str = "corridor"
    first_day: str = "first_day"
    last_day: str = "last_day"
    at: str = "at"
    table: str = "table"


IN_PYTHON = ArgumentNames()


def as_path(value: PathLike, argument: str) -> Path:
    """Return the path of a file or folder. A leading `~` is the home folder, as it is in a shell."""
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{argument}: {value!r} is not a path. Give a string or a Path.")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (Path.expanduser raises for a name such as ~draft.toml)


def as_day(value: Day, argument: str, zone: tzinfo) -> date:
    """Return the calendar day. An instant with a time zone gives the day on which it falls in `zone`."""
    with suppress(ValueError):
        # Only ISO 8601 is read, because 03/04/2026 could be either of two days.
        moment = datetime.fromisoformat(str(value).strip()) if not isinstance(value, Real) else None
        if moment:
            return (moment.astimezone(zone) if moment.tzinfo else moment).date()
    raise UsageError(f'{argument}: {value!r} is not a day. Write it as "2026-03-10", or give a date.')


def as_names(value: Names) -> tuple[str, ...]:
    """Return the names as a tuple, which is empty for None. A number, such as a station's, counts as its digits."""
    if value is None:
        return ()
    names = (str(value),) if isinstance(value, str) or not isinstance(value, Iterable) else tuple(map(str, value))
    if not names:  # A filter that happens to be empty must not give everything.
        raise UsageError("The list of corridors or stations is empty. Name at least one, or give None for all.")
    return names


def as_share(value: float | str, argument: str) -> float:
    """Return a relative change, written as `10%`, `-2,5 %` or `0.1`, as a share.

    A bare number of 1 or more is refused, since 10 may have been meant as 10 %.
    """
    share, in_percent = math.nan, False
    if isinstance(value, Real):
        share = float(value)
    elif match := re.fullmatch(r"\s*([-+]?\d*[.,]?\d+)\s*(%?)\s*", str(value).replace("−", "-")):
        in_percent = bool(match[2])
        share = float(match[1].replace(",", ".")) / (100 if in_percent else 1)
    if not in_percent and not abs(share) < 1:
        raise UsageError(f'{argument}: "{value}" is no clear change. Give it as 10% or 0.1 for a tenth more, or -10%.')
    if not -1 < share <= 10:
        raise UsageError(f"{argument}: {value} is out of range. Give a change above -100%, and up to 1000%.")
    return share


def as_table_name(value: str, known: Collection[str]) -> str:
    """Return one of the known names of tables. It may be written with hyphens, as on the command line."""
    if (name := str(value).replace("-", "_")) not in known:
        raise UsageError(f'table: there is no table "{value}".{nearest_or_all(name, known)}')
    return name


def check_order(first_day: date, last_day: date, names: ArgumentNames) -> None:
    """Refuse a period that ends before it starts."""
    if first_day > last_day:
        raise UsageError(f"{names.first_day} {first_day} is after {names.last_day} {last_day}. Swap them.")
