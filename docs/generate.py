"""Write the reference pages and the map of the steps from the code: `make docs`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from stauwerk.flows.graph import nightly_graph
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.settings.crossing import CrossingSettings
from stauwerk.settings.junction import JunctionSettings
from stauwerk.settings.loading import all_sections, keys
from stauwerk.settings.scenario import Scenario
from stauwerk.settings.workspace import Settings
from stauwerk.store.frames import sql_types

GENERATED = "<!-- Made by `make docs` from the code. -->\n"

TABLES = """\
# Published tables

Each table is in `results/results.duckdb`, and in `results/` as Parquet and CSV. Open the snapshot read-only.
[Reporting databases](databases.md) have them too.

- An empty value is unknown, never zero. Read every loss and cost with its `coverage`.
- Dates and `hour` are local. Instants are UTC in DuckDB and Parquet, and carry the local offset in CSV.
- CSV is UTF-8. Text that starts with `=`, `+`, `-` or `@` has an apostrophe in front there, so that a spreadsheet does
  not run it.
- The columns in bold are the key. Section, equation and table numbers are those of BASt report V 377.
"""

SETTINGS = """\
# Settings

All settings are in `stauwerk.toml`, and each has a default. [config/workspace.toml](../config/workspace.toml) is a
commented start. After a change, the next run computes again whatever it touches.

Section, equation and table numbers are those of BASt report V 377. "Assumed" marks a default that is our own choice.
"""

SCENARIO = """\
# Scenario keys

The keys of a [work-zone scenario](work-zones.md). [config/scenario.toml](../config/scenario.toml) is a commented start.
Section and table numbers are those of BASt report V 377. "Assumed" marks a default that is our own choice.
"""

SITE = """\
# {0} keys

The keys of a [{1}'s file](junctions.md). [config/{1}.toml](../config/{1}.toml) is a commented start.
"Assumed" marks a default that is our own choice.
"""


def tables() -> Iterator[str]:
    yield TABLES
    for table in PUBLISHED:
        schema = table.to_schema()
        yield f"## {schema.name}\n\n{inspect.cleandoc(schema.description)}\n"
        yield "| Column | Type | Meaning |\n|---|---|---|"
        for name, sql_type in sql_types(table).items():
            shown = f"**`{name}`**" if name in schema.unique else f"`{name}`"
            kind = {"VARCHAR": "text", "BIGINT": "integer", "DOUBLE": "number"}.get(
                sql_type, sql_type.split()[0].lower()
            )
            yield f"| {shown} | {kind} | {schema.columns[name].description} |"
        yield ""


def key_tables(introduction: str, root: type[BaseModel]) -> Iterator[str]:
    """A section that recurs is a reference to its first place."""
    yield introduction
    shown: dict[type[BaseModel], str] = {}
    for heading, model in all_sections(root):
        title = f"[{heading}]" if heading else "Top of the file"
        if "." in heading:  # TOML has the brackets of a list outside.
            inner = heading.replace("[", "").replace("]", "")
            title = f"[[{inner}]]" if heading.endswith("]") else f"[{inner}]"
        if model in shown:
            yield f"## {title}\n\nAs {shown[model]}.\n"
            continue
        shown[model] = f"`{title}`"
        yield f"## {title}\n\n{inspect.getdoc(model)}\n"
        yield "| Key | Default | Meaning |\n|---|---|---|"
        for key, field in keys(model).items():
            if field.description:
                default = None if field.is_required() else field.get_default(call_default_factory=True)
                kinds = (field.annotation, *get_args(field.annotation))
                choices = [_code(each) for kind in kinds if get_origin(kind) is Literal for each in get_args(kind)]
                meaning = " ".join(field.description.split()) + (
                    f" One of {', '.join(choices)}." if len(choices) > 1 else ""
                )
                yield f"| `{key}` | {'' if default in (None, {}, [], '') else _code(default)} | {meaning} |"
        yield ""


def steps() -> Iterator[str]:
    graph = nightly_graph()
    yield "| Step | Does | Follows | Reads | Writes |\n|---|---|---|---|---|"
    for step in graph.steps.values():
        name = step.name if step.per_corridor else f"**{step.name}**"
        link = f"[{name}](../src/{step.function.__module__.replace('.', '/')}.py)"
        does = " ".join(inspect.getdoc(step.function).split("\n\n")[0].split()).split(". ")[0].rstrip(".")
        follows = graph.nearest(graph.upstream(step))
        reads, writes = (", ".join(f"`{table}`" for table in tables) for tables in (step.reads, step.writes))
        reads = "All results" if step.name == "publish" else reads
        yield f"| {link} | {does} | {', '.join(follows)} | {reads} | {writes} |"


def with_steps(page: str) -> str:
    """Replace the table that follows the mark in a page that is otherwise written by hand."""
    return re.sub(rf"(?<={GENERATED}\n)(\|.*\n)*", lambda _: "\n".join(steps()) + "\n", page)


def _code(value: object) -> str:
    return f"`{json.dumps(value)}`".replace("|", r"\|")


def pages() -> dict[str, str]:
    parts = {
        "tables.md": tables(),
        "settings.md": key_tables(SETTINGS, Settings),
        "scenario-keys.md": key_tables(SCENARIO, Scenario),
        "junction-keys.md": key_tables(SITE.format("Junction", "junction"), JunctionSettings),
        "crossing-keys.md": key_tables(SITE.format("Crossing", "crossing"), CrossingSettings),
    }
    architecture = with_steps((Path(__file__).parent / "architecture.md").read_text(encoding="utf-8"))
    return {name: GENERATED + "\n".join(lines) for name, lines in parts.items()} | {"architecture.md": architecture}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
