"""How a step of the night is declared, and what it returns.

A step of a corridor is a function that computes, and stores nothing. Its signature says what it needs:

    @step(writes=[CongestionEvents])
    def list_events(job: CorridorJob, history: StationHistory, losses: DataFrame[StretchLosses]) -> Output[None]: ...

`DataFrame[Table]` asks for the corridor's stored rows of that table. Any other type asks for the result of the step
that returns `Output[ThatType]`. With `| None`, the step also runs if that other step has failed.

A step of the whole workspace takes the warehouse's connection instead of a job, and lists its tables under `reads`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import NoneType
from typing import Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from pandera.typing import DataFrame

from stauwerk.schemas.table import Table
from stauwerk.store.frames import table_name
from stauwerk.store.notes import Note
from stauwerk.store.results import ComputedDays, Rows
from stauwerk.tasks.job import CorridorJob

_Result = TypeVar("_Result", covariant=True)
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Output(Generic[_Result]):
    """What a step has computed for one corridor."""

    result: _Result
    """This is handed to the later steps that ask for its type."""
    tables: Mapping[type[Table], Rows] = field(default_factory=dict)
    """These rows replace the corridor's stored ones. Their column `corridor` is filled in."""
    notes: Sequence[Note] = ()
    days: ComputedDays | None = None
    """If this is given, only the rows of these days are replaced."""


@dataclass
class Step:
    """The declaration of a step."""

    name: str
    function: Callable[..., Any]
    per_corridor: bool
    reads: list[str]
    writes: list[str]
    table_arguments: dict[str, type[Table]]
    result_arguments: dict[str, object]
    """The type of each argument that is an earlier step's result."""
    optional_arguments: set[str]
    result_type: object
    notes_as: str
    prices: bool


DECLARED: dict[str, Step] = {}
"""The steps by name, in the order in which their modules were imported."""


def step(
    *,
    reads: Sequence[type[Table] | str] = (),
    writes: Sequence[type[Table] | str] = (),
    notes_as: str | None = None,
    prices: bool = False,
) -> Callable[[_Function], _Function]:
    """Declare a function as a step of the night. The function itself is not changed.

    Args:
        reads: The tables that it fetches from the warehouse itself, besides those that it takes as arguments.
        writes: The tables that it fills. No other step may write to them.
        notes_as: What stands in the column `step` of its notes, if not its name.
        prices: Whether its tables hold money. No total may mix two sets of rates. So such a step also runs on the last
            stored losses of a corridor that has failed or is left out, and its rows are removed if it fails itself.
    """

    def declare(function: _Function) -> _Function:
        name, hints = function.__name__, get_type_hints(function)
        returned, per_corridor = hints.pop("return"), hints.pop("job", None) is CorridorJob
        tables = {argument: get_args(hint)[0] for argument, hint in hints.items() if get_origin(hint) is DataFrame}
        results = {argument: hint for argument, hint in hints.items() if per_corridor and argument not in tables}
        optional = {argument for argument, hint in results.items() if NoneType in get_args(hint)}
        DECLARED[name] = Step(
            name=name,
            function=function,
            per_corridor=per_corridor,
            reads=_names([*reads, *tables.values()]),
            writes=_names(writes),
            table_arguments=tables,
            result_arguments=results | {argument: get_args(results[argument])[0] for argument in optional},
            optional_arguments=optional,
            result_type=get_args(returned)[0] if per_corridor else NoneType,
            notes_as=notes_as or name,
            prices=prices,
        )
        return function

    return declare


def _names(tables: Sequence[type[Table] | str]) -> list[str]:
    return [table if isinstance(table, str) else table_name(table) for table in tables]
