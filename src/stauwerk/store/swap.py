"""Move a set of files into a folder: all of them or none.

No system swaps several files at once. So this runs as a process of its own, which a signal to the run does not reach,
and is over within milliseconds. It is run as a script, and imports only the standard library.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def swap_in(staging: Path, folder: Path, names: list[str]) -> None:
    """Move the named files from `staging` into `folder`, in their order. After an OSError, the folder is as it was."""
    for name in names:  # Or a power cut could leave a new name without its content.
        with (staging / name).open("rb+") as file:
            os.fsync(file.fileno())
    command = [sys.executable, "-I", "-S", __file__, str(staging.absolute()), str(folder.absolute()), *names]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True)
    try:
        trouble = process.communicate()[0]
    finally:
        process.wait()
    if trouble:
        raise OSError(*json.loads(trouble))
    if process.returncode:
        raise OSError(0, "the move was stopped", str(folder))


def _swap(staging: Path, folder: Path, names: list[str]) -> None:
    earlier, moved = staging / "earlier", []
    earlier.mkdir()
    present = {name for name in names if (folder / name).exists()}
    for name in present:
        with suppress(OSError):  # Some file systems have no links, and then there is no way back.
            (earlier / name).hardlink_to(folder / name)
    for name in names:
        try:
            (staging / name).replace(folder / name)
            moved.append(name)
        except OSError as error:
            for each in moved:
                with suppress(OSError):
                    (earlier / each).replace(folder / each) if each in present else (folder / each).unlink()
            print(json.dumps([error.errno, error.strerror, str(folder / name)]))
            return


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _swap(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
