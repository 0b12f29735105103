"""Arguments and options that several commands have."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stauwerk.api.arguments import ArgumentNames
from stauwerk.cli.output import Format
from stauwerk.errors import UsageError

FLAGS = ArgumentNames(
    workspace="-w", corridor="--corridor", first_day="--from", last_day="--to", at="--at", table="--show"
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The workspace.")]
InPlaceOfFolder = Annotated[Path | None, typer.Option("--workspace", "-w", metavar="DIR", help="The same as DIR.")]
WorkspaceOption = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
FormatOption = Annotated[Format, typer.Option("--format", help="With csv or json, nothing else is printed.")]
CorridorsOption = Annotated[list[str] | None, typer.Option("--corridor", help="Only this corridor. May be repeated.")]
AroundOption = Annotated[
    Path | None, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace. Default: the one around FILE.")
]


class ReportLanguage(StrEnum):
    """The languages of a report."""

    EN = "en"
    DE = "de"


ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Also write this HTML page, and a workbook beside it.")
]
LanguageOption = Annotated[ReportLanguage | None, typer.Option(help="Of that report. Default: the workspace's, or en.")]
DAY_FORMATS = ["%Y-%m-%d"]


def chosen_workspace(argument: Path, option: Path | None) -> Path:
    """Return the workspace of a command that takes it either as DIR or with -w."""
    if option and argument not in (Path(), option):
        raise UsageError(f"-w: two workspaces are named, {argument} and {option}. Leave one out.")
    return option or argument
