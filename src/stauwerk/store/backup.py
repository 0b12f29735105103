"""Back up all of a workspace that cannot be computed again."""

import shutil
from pathlib import Path

from stauwerk.errors import StauwerkError, UsageError
from stauwerk.store.failures import advice_on
from stauwerk.store.sql import DatabaseError
from stauwerk.store.warehouse import checkpoint, exclusive_use, read_through


def back_up(warehouse: Path, files: list[Path], target: Path) -> None:
    """Make a new folder that is a workspace itself, with an empty inbox. It gets its name once it is whole."""
    if not warehouse.is_file():
        raise StauwerkError(f"{warehouse}: there is no warehouse yet, so there is nothing to back up.")
    if target.exists():
        raise UsageError(f"{target}: this exists already, and no backup is overwritten. Name a new folder.")
    if target.resolve().is_relative_to((warehouse.parent / "inbox").resolve()):
        raise UsageError(f"{target}: this is in the inbox, where it would be read as exports. Name another folder.")
    unfinished = target.with_name(f".{target.name}.part")
    with exclusive_use(warehouse):
        shutil.rmtree(unfinished, ignore_errors=True)
        try:
            (unfinished / "inbox").mkdir(parents=True)
            checkpoint(warehouse)
            for path in (warehouse, *files):
                copy = unfinished / path.relative_to(warehouse.parent)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, copy)
            read_through(unfinished / warehouse.name)
            unfinished.rename(target)
        except DatabaseError as error:
            raise StauwerkError(
                f"{warehouse}: no backup was made, as it cannot be read through ({error}). Keep your earlier backups. "
                f"{advice_on(error)}."
            ) from error
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)
