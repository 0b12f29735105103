"""What motorway congestion costs, from loop-detector exports, after BASt report V 377.

`open_workspace` gives the tables, readings and forecasts of a workspace as DataFrames. `assess`, `junction` and
`crossing` work out a plan from its file. Each is imported when it is first used, so that `import stauwerk` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from stauwerk.errors import StauwerkError

if TYPE_CHECKING:
    from stauwerk.api.streets import crossing, junction
    from stauwerk.api.work_zones import assess
    from stauwerk.api.workspace import Workspace, open_workspace

__version__ = "0.1.0"
__all__ = ["StauwerkError", "Workspace", "assess", "crossing", "junction", "open_workspace"]

_MODULES = {
    "Workspace": "workspace",
    "assess": "work_zones",
    "crossing": "streets",
    "junction": "streets",
    "open_workspace": "workspace",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one that this function finds.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'stauwerk' has no attribute {name!r}")
        return getattr(import_module(f"stauwerk.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
