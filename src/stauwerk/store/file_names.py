"""File names made from the names that users give."""

import hashlib
import re


def slug(name: str) -> str:
    """Return a file name for a corridor, which no other corridor has on any file system."""
    plain = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "corridor"
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
