"""Recognise the usual headings, in English or German. A heading with any unknown word in it is not recognised."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Count = Literal["count"]

KMH_PER = {"kmh": 1, "mph": 1.609344, "mps": 3.6}

_KEYS = {
    "time": "time timestamp datetime dateandtime zeit zeitstempel zeitpunkt datumzeit datumuhrzeit datumunduhrzeit "
    "uhrzeit timeofday start starttime intervalstart periodstart tstart begin beginn startzeit intervallbeginn von "
    "zeitvon from ts t hour stunde",
    "end": "end endtime intervalend periodend tend ende endzeit intervallende zeitbis bis to",
    "date": "date datum day tag",
    "station": "station stationid stationname stationno stationnumber messquerschnitt mq mqid mqname querschnitt "
    "messstelle zaehlstelle zaehlstellennummer site siteid sitename vds vdsid standort location locationid detector "
    "detectorid detectorname detektor detektorid sensor sensorid",
    "lane": "lane laneid laneno lanenumber laneindex fahrstreifen fahrstreifennr fahrspur spur spurnr fs",
    "lanes": "lanes numberoflanes lanecount anzahlfahrstreifen fahrstreifenanzahl fahrstreifenzahl spuren",
    "position": "positionkm km kilometer kilometre betriebskilometer streckenkilometer",
}
"""The usual headings of the key columns. Where a table has several for one field, the earlier word wins."""
_KEY_WORDS = {word: (field, rank) for field, words in _KEYS.items() for rank, word in enumerate(words.split())}
_QUANTITIES = {
    "flow": "flowrate|flow|rate|q|volume|vol|intensity|verkehrsstaerke|verkehrsmenge|staerke|fluss|intensitaet"
    "|counts?|anzahl|numberof|num|n(?=.)",
    "speed": "speed|velocity|v|geschwindigkeit|geschw|tempo",
    "occupancy": "occupancy|occ|belegung|belegungsgrad",
}
_CLASSES = {"car_": "cars?|pkws?", "truck_": "trucks?|lkws?|hgvs?|schwerverkehr|sv|heavy"}
_ALL = "kfz|vehicles?|vehs?|fahrzeuge?|fzg?"
_FILLERS = "total|gesamt|all|average|avg|mean|mittlere|mittel|durchschnitts|durchschnittliche|traffic|hourly"
_WORDS = "|".join(f"(?P<{name}>{words})" for name, words in (_QUANTITIES | _CLASSES | {"all": _ALL}).items())
_VALUE = re.compile(f"(?:{_WORDS}|{_FILLERS}){{0,6}}")
_UNIT_WORDS = "vph|pct|percent|prozent|%"
_LANE = r"(?<![a-z])(?:lane|fahrstreifen|fahrspur|spur|fs)\W?(\d{1,2})(?!\d)"
_SECONDS = {"h": 3600, "hr": 3600, "hour": 3600, "std": 3600, "stunde": 3600, "s": 1, "sec": 1}
_SECONDS |= dict.fromkeys(["min", "minute", "minutes", "minuten"], 60)
_PER = r"/|\bper\b|\bpro\b|\bje\b|(?:(?<=veh)|(?<=kfz)|(?<=lkw)|(?<=pkw)|(?<=fz)|(?<= sv))(?! ?s$)"
"""The words for "per". Without one of them, a final `s` is a plural and not seconds."""
_RATE = rf"(?:{_PER}) ?([1-9]\d*)?[ -]?({'|'.join(_SECONDS)})$"
_SPEED_UNITS = {"kmh": r"km ?/? ?hr?|kph|kmph", "mph": r"mph|mi/h", "mps": r"m/s|\bmps|\bm s"}


@dataclass(frozen=True)
class Meaning:
    """What a column holds."""

    field: str
    """A field of `Columns`, or `end`."""
    rank: int = 0
    lane: int | None = None


@lru_cache(maxsize=1 << 16)
def meaning(heading: str) -> Meaning | None:
    """Return what a column with this heading holds, or None if the heading is not a usual name."""
    text = _plain(heading[:100])
    if found := _KEY_WORDS.get(_letters(re.sub(r"\b(utc|gmt|local|lokal)\b", "", text))):
        return Meaning(*found)
    lane = re.search(_LANE, text)
    text = _plain(re.sub(_LANE, " ", text))
    unit = rf"(?:\bin )?(?:{_RATE}|(?:{'|'.join(_SPEED_UNITS.values())}|{_UNIT_WORDS})$)"
    if not (words := _VALUE.fullmatch(_letters(re.sub(unit, "", text)))):
        return None
    quantities, classes = ([name for name in names if words[name]] for names in (_QUANTITIES, _CLASSES))
    if not quantities and speed_unit(heading):
        quantities = ["speed"]
    elif not quantities and (classes or words["all"] or flow_unit(heading)):
        quantities = ["flow"]
    a_share = bool(re.search("%|pct|percent|prozent", text))
    if len(quantities) != 1 or len(classes) > 1 or (classes if quantities == ["occupancy"] else a_share):
        return None
    return Meaning("".join(classes + quantities), lane=int(lane[1]) if lane else None)


def flow_unit(heading: str) -> float | Count | None:
    """Return the factor to veh/h that a heading shows, "count" for counts per interval, or None if it shows no unit."""
    text = _plain(re.sub(_LANE, " ", _plain(heading)))
    if rate := re.search(_RATE, text):
        return 3600 / (int(rate[1] or 1) * _SECONDS[rate[2]])
    if text.endswith("vph"):
        return 1
    return "count" if re.search(r"counts?\b|anzahl|number|\bnum\b|\bn (?:veh|kfz|pkw|lkw)", text) else None


def speed_unit(heading: str) -> str | None:
    """Return the unit that a heading shows, as a key of `KMH_PER`, or None if it shows none."""
    text = _plain(re.sub(_LANE, " ", _plain(heading)))
    unit = next((unit for unit, words in _SPEED_UNITS.items() if re.search(f"(?:{words})$", text)), None)
    return unit or ("kmh" if re.search("geschw|kfz|pkw|lkw", text) and re.match("v|.*geschw", text) else None)


def says_utc(heading: str) -> bool:
    """Tell whether a heading names UTC without an offset from it."""
    return bool(re.search(r"\b(utc|gmt)\b(?! ?[-+\u2212])", _plain(heading)))


def words_for(field: str) -> str:
    """Return the usual headings of a key column, as `plain_word` gives them, separated by spaces."""
    return _KEYS[field]


def plain_word(heading: str) -> str:
    """Reduce a heading to its letters and digits, in lower case."""
    return _letters(_plain(heading))


def _plain(heading: str) -> str:
    text = heading.lower().translate({ord("ä"): "ae", ord("ö"): "oe", ord("ü"): "ue", ord("ß"): "ss"})
    return " ".join(re.sub(r"[_()\[\].,:]", " ", text).split())


def _letters(text: str) -> str:
    return re.sub(r"\W", "", text)
