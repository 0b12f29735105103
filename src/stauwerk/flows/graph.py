"""The graph of the steps, worked out from what each declares that it reads and writes."""

import importlib
import pkgutil
from collections.abc import Collection, Iterable
from functools import cache
from graphlib import TopologicalSorter
from types import NoneType

from stauwerk import tasks
from stauwerk.tasks.step import DECLARED, Step


class StepGraph:
    """Some steps, and which of them depends on which."""

    def __init__(self, steps: Iterable[Step]) -> None:
        by_name = {step.name: step for step in sorted(steps, key=lambda step: step.name)}
        self._source: dict[object, Step] = {}
        for step in by_name.values():
            for product in {*step.writes, step.result_type} - {NoneType}:
                if (other := self._source.setdefault(product, step)) is not step:
                    raise ValueError(f"The steps {other.name} and {step.name} both give {product}.")
        order = TopologicalSorter({name: self.upstream(step) for name, step in by_name.items()}).static_order()
        self.steps = {name: by_name[name] for name in order}
        """The steps by name. Each comes after all that it depends on."""
        self._ancestors: dict[str, set[str]] = {}
        for name, step in self.steps.items():
            direct = self.upstream(step)
            self._ancestors[name] = set(direct).union(*(self._ancestors[each] for each in direct))

    @property
    def corridor_steps(self) -> list[Step]:
        """The steps that run once for each corridor, in order."""
        return [step for step in self.steps.values() if step.per_corridor]

    def upstream(self, step: Step, *, only_required: bool = False) -> list[str]:
        """Name the steps whose tables or results a step takes."""
        dispensable = step.optional_arguments if only_required else ()
        needs = [*(kind for name, kind in step.result_arguments.items() if name not in dispensable), *step.reads]
        if lacking := [each for each in needs if each not in self._source]:
            raise ValueError(f"The step {step.name} needs {lacking[0]}, which no step gives.")
        return sorted({self._source[each].name for each in needs} - {step.name})

    def nearest(self, names: Collection[str]) -> list[str]:
        """Keep those of the named steps that no other of them depends on."""
        implied = set().union(*(self.ancestors(self.steps[name]) for name in names))
        return [name for name in names if name not in implied]

    def ancestors(self, step: Step) -> set[str]:
        """Name all steps that a step depends on, directly or through others."""
        return self._ancestors[step.name]


@cache
def nightly_graph() -> StepGraph:
    """Return the graph of all steps that the modules in `tasks/` declare."""
    for module in pkgutil.walk_packages(tasks.__path__, f"{tasks.__name__}."):
        importlib.import_module(module.name)
    return StepGraph(DECLARED.values())
