"""Arguments and options that several commands have."""

from pathlib import Path
from typing import Annotated

import typer

from stauwerk.cli.output import Format

Folder = Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace.")]
WorkspaceOption = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
FormatOption = Annotated[Format, typer.Option("--format", help="With csv or json, nothing else is printed.")]
CorridorsOption = Annotated[list[str] | None, typer.Option("--corridor", help="Only this corridor. May be repeated.")]
AroundOption = Annotated[
    Path | None, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace. Default: the one around FILE.")
]
