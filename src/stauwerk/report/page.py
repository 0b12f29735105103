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
    """Of level 2 or 3."""

    text: str
    level: int = 3
    anchor: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph, or a table's cell with a link or a rating."""

    text: str
    style: str = ""
    link: str = ""


@dataclass(frozen=True)
class Card:
    """One figure of the answer."""

    label: str
    figure: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Cards:
    """Side by side."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Table:
    """A heading that starts with `>` is that of numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Text]]
    note: str = ""


@dataclass(frozen=True)
class Notes:
    """A list. With no items, it is left out, as is a table with no rows."""

    title: str
    items: Sequence[Text]


Block = Heading | Text | Cards | Table | Notes | Chart


def html(
    title: str, subtitle: str, blocks: Iterable[Block], say: Language, simulated: bool = False, mark: str = ""
) -> str:
    """`mark` goes into its first line, where it tells whether the page is up to date."""
    return _template().render(
        title=title,
        subtitle=subtitle,
        blocks=list(blocks),
        say=say,
        simulated=simulated,
        mark=mark,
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
