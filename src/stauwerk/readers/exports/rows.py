"""Readings on their way through the reader. A DataFrame would spend longer on its bookkeeping than on the values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from stauwerk.methods.arrays import Bools

_NO_STATIONS = pd.Categorical([])


@dataclass(frozen=True)
class Rows:
    """Readings as columns. The arrays may be shared between instances, and are never changed."""

    station: pd.Categorical = field(default_factory=lambda: _NO_STATIONS)
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate the parts."""
        if len(parts := [each for each in parts if len(each)]) < 2:
            return parts[0] if parts else cls()
        columns = {name: np.concatenate([each[name] for each in parts]) for name in parts[0].columns}
        return cls(union_categoricals([each.station for each in parts], sort_categories=True), columns)

    def where(self, which: Bools) -> Self:
        """Return the rows that the mask selects."""
        if which.all():
            return self
        return type(self)(self.station[which], {name: values[which] for name, values in self.columns.items()})

    def assign(self, **columns: NDArray[Any]) -> Self:
        """Return the rows with these columns added or replaced."""
        return type(self)(self.station, {**self.columns, **columns})
