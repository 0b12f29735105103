"""The parts of a report, and one HTML file made of them. It has no script, and loads nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from stauwerk import __version__
from stauwerk.report.charts import Chart
from stauwerk.report.language import Language


@dataclass(frozen=True)
class Heading:
    """A heading of level 2 or 3. Links can lead to its `anchor`."""

    text: str
    level: int = 3
    anchor: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph, an item of a list, or a cell of a table. `style` is a CSS class, such as a rating."""

    text: str
    style: str = ""
    link: str = ""


@dataclass(frozen=True)
class Card:
    """A key figure in large type, with its label above it and some lines below."""

    label: str
    figure: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Cards:
    """Key figures that stand side by side."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Table:
    """A table, which is left out if it has no rows. A heading that starts with `>` aligns its column right."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Text]]
    note: str = ""


@dataclass(frozen=True)
class Notes:
    """A list of remarks under a title. It is left out if it has no items."""

    title: str
    items: Sequence[Text]


Block = Heading | Text | Cards | Table | Notes | Chart


def html(
    title: str, subtitle: str, blocks: Iterable[Block], say: Language, simulated: bool = False, fingerprint: str = ""
) -> str:
    """Return a whole page. The `fingerprint` goes into its first line, where a later run checks if it is up to date."""
    return _template().render(
        title=title,
        subtitle=subtitle,
        blocks=list(blocks),
        say=say,
        simulated=simulated,
        fingerprint=fingerprint,
        version=__version__,
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("stauwerk.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("page.html")
