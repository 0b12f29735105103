"""Progress through long work, as log records that the terminal draws as a bar."""

import logging
from collections.abc import Iterator, Sequence
from typing import TypeVar

log = logging.getLogger(__name__)

_Item = TypeVar("_Item")


def progress(items: Sequence[_Item], doing: str) -> Iterator[_Item]:
    """Yield the items, and log before each one how many are done."""
    for done, item in enumerate(items):
        log.debug("%s", doing, extra={"done": done, "total": len(items)})
        yield item
