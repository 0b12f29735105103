"""Small files beside the snapshot that record a later run that has not published, and the databases' state."""

import json
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from stauwerk.store.snapshot import RESULTS

WAREHOUSE_LOCK = "warehouse.lock"
UNDER_WAY = "It was killed, or the machine went down. The next run makes up for it."
"""A run records this failure as it starts, and clears it when it has published. So a run that died shows."""

_LAST_FAILURE = "last_failure.json"
_DATABASES = "databases.json"


def set_last_failure(workspace: Path, message: str | None) -> None:
    """Record why the latest run has not published, or with None that it has."""
    _write(workspace, _LAST_FAILURE, None if message is None else {"time": _now(), "message": message})


def last_failure(workspace: Path) -> dict[str, str] | None:
    """Return the `time` and `message` of a run since the snapshot that has not published, if there is one."""
    failure: dict[str, str] | None = _read(workspace, _LAST_FAILURE)
    return failure


def is_running(workspace: Path) -> bool:
    """Return whether a run holds the warehouse."""
    return is_locked(workspace / WAREHOUSE_LOCK)


def is_locked(path: Path) -> bool:
    """Return whether a process holds this lock. Nothing is written, since a monitoring user may only read."""
    try:
        if sys.platform == "win32":
            with FileLock(path, blocking=False):
                return False
        import fcntl

        with path.open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (Timeout, BlockingIOError):
        return True
    except OSError:  # In doubt, a false alarm is the lesser harm.
        return False
    return False


def set_databases(workspace: Path, troubles: dict[str, str | None]) -> None:
    """Record for each reporting database why it lacks the latest results, or None if it has them."""
    states = [{"database": name, "time": _now(), "trouble": trouble} for name, trouble in troubles.items()]
    _write(workspace, _DATABASES, states or None)


def databases(workspace: Path) -> list[dict[str, str]]:
    """Return the `database`, `time` and `trouble` of the last attempt to send to each reporting database."""
    return _read(workspace, _DATABASES) or []


def _now() -> str:
    return datetime.now().astimezone().isoformat(" ", "seconds")


def _write(workspace: Path, name: str, content: object) -> None:
    """Write or remove a file. This never raises, or it would hide the error that it records, such as a full disk."""
    path = workspace / RESULTS / name
    with suppress(OSError):
        if content is None:
            path.unlink(missing_ok=True)
            return
        path.parent.mkdir(exist_ok=True)
        try:
            path.with_suffix(".tmp").write_text(json.dumps(content), encoding="utf-8")
            path.with_suffix(".tmp").replace(path)
        except OSError:
            path.with_suffix(".tmp").unlink(missing_ok=True)
            path.touch()  # An empty file needs no space, and says that something is wrong.


def _read(workspace: Path, name: str) -> Any:
    try:
        return json.loads((workspace / RESULTS / name).read_text(encoding="utf-8"))
    except OSError:
        return None
    except ValueError:
        unknown = {"time": "an unknown time", "message": "It could not leave word why. Check the free space."}
        return unknown if name == _LAST_FAILURE else None
