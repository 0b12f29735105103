"""Find a table's columns: by the user's mapping, then by a known format, or else by the usual names."""

from collections import defaultdict

from stauwerk.errors import UnreadableFileError, did_you_mean
from stauwerk.messages import Message
from stauwerk.readers.exports.known_formats import KnownFormat, known_formats
from stauwerk.readers.exports.layout import FLOWS, OF_A_GROUP, SPEEDS, VALUES, Group, Layout, Mapping
from stauwerk.readers.exports.usual_names import meaning, says_utc
from stauwerk.readers.tables.blocks import Table
from stauwerk.readers.tables.header import headings_found, headings_of
from stauwerk.settings.patterns import match, match_file, placeholders
from stauwerk.settings.sources import Source
from stauwerk.settings.workspace import Settings


def find_layout(table: Table, mapping: Mapping, settings: Settings) -> Layout:
    """Find which column holds what. If that fails, raise UnreadableFileError with the setting that would help."""
    fitting = (each for each in known_formats() if each.fits(mapping.file_name, table.container, table.headings))
    known, own = next(fitting, None), mapping.source
    source = own.over(known or Source())
    for_all = {key: getattr(source, key) or getattr(settings.ingest, key) for key in ("date_order", "decimal_mark")}
    where = Message("where_in_source", name=mapping.name) if mapping.name else Message("where_in_new_source")
    finder = _ColumnFinder(dict(zip(table.names, table.headings, strict=True)), where)
    facts = finder.facts(table.title, mapping.file_name, known, own)
    finder.take_named(own, known, facts)
    if not known:
        for_all |= finder.take_usual(source, facts)
    layout = Layout(
        label=" with ".join(
            filter(None, [known.label if known else None, mapping.name and f"[sources.{mapping.name}]"])
        )
        or "usual names",
        source=source.model_copy(update=for_all),
        keys=finder.keys,
        groups=finder.groups(),
        filters=finder.filters(source, own),
        facts=facts,
        headings=finder.headings,
        is_known=bool(known),
        has_readings=not known or known.readings,
        where_to_set=where,
    )
    if layout.has_readings:
        _check_complete(layout, own)
    else:
        table.ragged = True  # PeMS leaves out the empty fields at the end of a line.
    return layout


class _ColumnFinder:
    def __init__(self, headings: dict[str, str], where: Message) -> None:
        self.headings, self._where = headings, where
        self.keys: dict[str, str] = {}
        self._columns: dict[tuple[tuple[str, str], ...], dict[str, list[str]]] = defaultdict(dict)
        self._decided: set[str] = set()
        self._taken: set[str] = set()

    def facts(self, title: list[str], name: str, known: KnownFormat | None, own: Source) -> dict[str, str]:
        facts: dict[str, str] = {}
        lines = [line.strip('\t ;,|"') for line in headings_of(title)]
        for source in (known, own) if known else (own,):
            facts |= match_file(source.files, name) or {}
            for pattern in source.title:
                said = [each for line in lines if (each := match(pattern, line[:300], loosely=True))]
                if not said and source is own and placeholders(pattern):
                    raise UnreadableFileError(Message("title_not_found", pattern=pattern, where=self._where))
                if any(each != said[0] for each in said):
                    raise UnreadableFileError(Message("titles_differ", pattern=pattern))
                facts |= said[0] if said else {}
        return facts

    def take_named(self, own: Source, known: KnownFormat | None, facts: dict[str, str]) -> None:
        for field, patterns in own.columns.headings().items():
            self._decided.add(field)
            for pattern in patterns:
                if not self._take(field, pattern) and field not in own.optional:
                    hint = did_you_mean(pattern, filter(None, self.headings.values()))
                    raise UnreadableFileError(
                        Message(
                            "mapped_column_missing",
                            pattern=pattern,
                            found=_found(self.headings),
                            hint=hint,
                            where=self._where,
                            field=field,
                        )
                    )
        self._decided |= {each for pattern in (own.files, *own.title) for each in placeholders(pattern)} & set(facts)
        for columns in (known.columns, known.otherwise) if known else ():
            for field, (pattern,) in columns.headings().items():
                if field not in self._decided and self._take(field, pattern):
                    self._decided.add(field)

    def take_usual(self, source: Source, facts: dict[str, str]) -> dict[str, object]:
        """Assign the remaining columns by their usual names. Return the settings that the time's heading implies."""
        free = ((name, meaning(heading)) for name, heading in self.headings.items() if name not in self._taken)
        usual = sorted(((name, said) for name, said in free if said), key=lambda each: each[1].rank)
        for name, said in usual:
            if said.field not in self._decided and said.field not in facts:
                self._add(said.field, name, {} if said.lane is None else {"lane": str(said.lane)}, summed=False)
        if "time" not in self.keys and (instead := self.keys.pop("end", None) or self.keys.pop("date", None)):
            self.keys["time"] = instead
        headings = {key: self.headings[self.keys[key]] for key in ("time", "date") if key in self.keys}
        implied: dict[str, object] = {}
        if (of_time := meaning(headings.get("time", ""))) and of_time.field == "end":
            implied["time_marks"] = source.time_marks or "end"
        if any(map(says_utc, headings.values())):
            implied["timezone"] = source.timezone or "UTC"
        return implied

    def groups(self) -> list[Group]:
        """Group the columns into readings. A total beside its lanes is left out, as it is often a mean per lane."""
        groups = [Group(dict(parts), columns) for parts, columns in self._columns.items()]
        lanes = [group for group in groups if "lane" in group.parts]
        for group in groups:
            for fields in (FLOWS, SPEEDS, ("occupancy",)) if "lane" not in group.parts else ():
                if any(lane.gives(fields) for lane in lanes):
                    for field in fields:
                        group.columns.pop(field, None)
        shared = {key: names for key, names in self._columns.get((), {}).items() if key not in VALUES}
        return [Group(group.parts, shared | group.columns) for group in groups if group.gives(VALUES)]

    def filters(self, source: Source, own: Source) -> dict[str, tuple[bool, list[str]]]:
        filters: dict[str, tuple[bool, list[str]]] = {}
        for key in ("keep", "drop"):
            for pattern, values in getattr(source, key).items():
                names = [name for name, _ in self._fitting(pattern.replace("{", "*").replace("}", "*"))]
                if not names and key in own.model_fields_set:
                    found = _found(self.headings)
                    raise UnreadableFileError(
                        Message("filter_column_missing", pattern=pattern, found=found, where=self._where, key=key)
                    )
                filters |= dict.fromkeys(names, (key == "keep", values))
        return filters

    def _fitting(self, pattern: str) -> list[tuple[str, dict[str, str]]]:
        tried = ((name, match(headings_of([pattern])[0], each, loosely=True)) for name, each in self.headings.items())
        return [(name, parts) for name, parts in tried if parts is not None]

    def _take(self, field: str, pattern: str) -> bool:
        for name, parts in (fitting := self._fitting(pattern)):
            if len([other for other, same in fitting if same == parts]) > 1:
                raise self._twice(field, [other for other, same in fitting if same == parts])
            self._add(field, name, parts | ({"lane": str(int(parts["lane"]))} if "lane" in parts else {}), summed=True)
            self._taken.add(name)
        return bool(fitting)

    def _add(self, field: str, name: str, parts: dict[str, str], summed: bool) -> None:
        if field not in OF_A_GROUP:
            if (
                self.headings[self.keys.setdefault(field, name)].lower() == self.headings[name].lower()
                and self.keys[field] != name
            ):
                raise self._twice(field, [self.keys[field], name])
            return
        names = self._columns[tuple(sorted(parts.items()))].setdefault(field, [])
        names.append(name)
        if len(names) > 1 and not summed:
            if not (native := [each for each in names if each in (f"{field}_vph", f"{field}_kmh", f"{field}_pct")]):
                raise self._twice(field, names)
            if len({self.headings[each].lower() for each in names}) == 1:
                raise self._twice(field, names)
            names[:] = native

    def _twice(self, field: str, names: list[str]) -> UnreadableFileError:
        headings = [self.headings[name] for name in names]
        if len({heading.lower() for heading in headings}) == 1:
            return UnreadableFileError(Message("column_twice", heading=headings[0]))
        return UnreadableFileError(Message("column_ambiguous", field=field, headings=headings, where=self._where))


def _check_complete(layout: Layout, own: Source) -> None:
    lacking = [] if "time" in layout.keys else ["time"]
    for field in ("station", *placeholders(layout.source.station_name)):
        in_headings = bool(layout.groups) and all(field in group.parts for group in layout.groups)
        if field not in {*layout.keys, *layout.facts, *lacking} and not in_headings:
            lacking.append(field)
    said_to_lack = {field for field, patterns in own.columns.headings().items() if not patterns} | set(own.optional)
    for total, car, truck in (FLOWS, SPEEDS):
        has = any(group.gives([total]) or (group.gives([car]) and group.gives([truck])) for group in layout.groups)
        optional = (layout.is_known or total in said_to_lack) and not layout.columns([car, truck])
        if not has and not (optional and layout.columns(FLOWS + SPEEDS)):
            lacking.append(total)
    if lacking:
        hints = (did_you_mean(heading, lacking) for heading in layout.unused[:100])
        cures = {
            "station": Message("hint_station_in_name"),
            "speed": Message("hint_counts_alone"),
            "flow": Message("hint_speeds_alone"),
        }
        raise UnreadableFileError(
            Message(
                "columns_missing",
                lacking=lacking,
                found=_found(layout.headings),
                hint=next(filter(None, hints), ""),
                where=layout.where_to_set,
                cure=cures.get(lacking[0], "") if len(lacking) == 1 else "",
            )
        )


def _found(headings: dict[str, str]) -> Message:
    return headings_found(headings.values(), longest=40)
