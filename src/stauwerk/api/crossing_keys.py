"""Describe a crossing by a file, by single keys, or by both. This module loads no pandas, to start quickly."""

from collections.abc import Mapping
from pathlib import Path

from stauwerk.errors import UsageError, at_place
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.settings.crossing import CrossingSettings
from stauwerk.settings.loading import read_toml, validated


def crossing_site(
    source: Path, file: Path | None, keys: Mapping[str, object], places: Mapping[str, str]
) -> CrossingSite:
    """Return the crossing of a file, with `keys` in place of the file's own.

    Args:
        source: What an error calls the crossing if there is no file.
        file: The crossing's TOML file, if there is one.
        keys: Values by their key, which has a dot within a section, as in `signal.cycle_s`.
        places: For the keys that the user has given in another way than by the file, what an error calls them.
    """
    content, path = read_toml(file) if file else {}, file or source
    for key, value in keys.items():
        section, _, name = key.rpartition(".")
        if isinstance(own := content.setdefault(section, {}) if section else content, dict):
            own[name] = value
    settings = validated(content, CrossingSettings, path, places)
    for key, mistake in settings.mistakes():
        if mistake:
            raise UsageError(at_place(places.get(key, key), mistake), file=None if key in places else path)
    return CrossingSite(path, settings)
