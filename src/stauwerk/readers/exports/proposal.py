"""A mapping for a table, as text for stauwerk.toml: what was recognised, or a guess where nothing was."""

import json
import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from stauwerk.readers.exports.layout import FLOWS, SPEEDS, Layout
from stauwerk.readers.exports.usual_names import flow_unit, meaning, speed_unit

_CLUES = {
    "time": r"time|zeit|tijd|^t\b",
    "date": "date|datum",
    "station": "station|detect|detek|sensor|site|mess|marker",
    "occupancy": "occ|beleg",
    "speed": r"speed|geschw|snelheid|^v",
    "flow": r"flow|vol|count|anzahl|intens|veh|^q",
    "lane": "^lane|spur|streifen",
}
_CLASS_CLUES = {"car_": "car|pkw", "truck_": "truck|lkw"}


def mapping_of(layout: Layout) -> dict[str, list[str]]:
    """Return the headings for each field. Lanes that stand side by side become one pattern."""
    columns = {key: [layout.headings[name]] for key, name in layout.keys.items()}
    for group in layout.groups:
        for key, names in group.columns.items():
            headings = [layout.headings[name] for name in names]
            for part, value in group.parts.items():
                digits = rf"(?<!\d)0*{re.escape(value)}(?!\d)"
                headings = [re.sub(digits, f"{{{part}}}", each, count=1) for each in headings]
            columns.setdefault(key, headings)
    return columns


def guessed_mapping(headings: Sequence[str]) -> dict[str, list[str]]:
    """Guess the columns from parts of words. The guess may well be wrong, so it is only ever shown to the user."""
    columns: dict[str, list[str]] = {}
    numbered = [re.sub(r"\d+", "{lane}", heading, count=1) for heading in headings]
    for heading, pattern in sorted(zip(headings, numbered, strict=True), key=lambda each: not meaning(each[0])):
        clue = next((key for key, words in _CLUES.items() if re.search(words, heading.lower())), None)
        if clue in ("flow", "speed"):
            clue = next((key for key, words in _CLASS_CLUES.items() if re.search(words, heading.lower())), "") + clue
        if key := said.field if (said := meaning(heading)) else clue:
            across = numbered.count(pattern) > 1 and key in (*FLOWS, *SPEEDS, "occupancy")
            columns.setdefault(key, [pattern if across else heading])
    by_lane = any("{lane}" in each[0] for each in columns.values())
    return {
        key: each for key, each in columns.items() if not by_lane or "{lane}" in each[0] or key not in FLOWS + SPEEDS
    }


def as_toml(file_name: str, columns: dict[str, list[str]], settings: dict[str, object]) -> str:
    """Write a mapping for stauwerk.toml. A setting that is None becomes a comment for the user to fill in."""
    path = PurePosixPath(re.sub(r"(?i)\.(gz|bz2|xz)$", "", file_name))
    files = re.sub(r"\d+(?:[-_.]\d+)*|[{}]", "*", path.name) if "station" in columns else f"{{station}}{path.suffix}"
    choices = {"flow_unit": '"count" or "vph"', "speed_unit": '"kmh", "mph" or "mps"'}
    lines = ["[sources.mine]", f"files = {_value(files)}"]
    lines += [
        f"# {key} = {choices[key]}" if value is None else f"{key} = {_value(value)}" for key, value in settings.items()
    ]
    lines += ["[sources.mine.columns]"]
    lines += [f"{key} = {_value(each[0] if len(each) == 1 else each)}" for key, each in columns.items()]
    return "\n".join(lines)


def open_units(columns: dict[str, list[str]]) -> dict[str, object]:
    """Return the unit settings that the user must fill in, because the headings do not show the unit."""
    found: dict[str, object] = {}
    for key, fields, unit in (("flow_unit", FLOWS, flow_unit), ("speed_unit", SPEEDS, speed_unit)):
        if any(unit(heading) is None for field in fields for heading in columns.get(field, ())):
            found[key] = None
    return found


def _value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
