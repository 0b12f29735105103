"""Give the frames that leave the interface the types that a user of pandas expects."""

from collections.abc import Mapping
from datetime import tzinfo

import pandas as pd

from stauwerk.schemas.table import Table


def column_types(table: type[Table]) -> dict[str, str]:
    """Return the pandas type of each column of a published table."""
    return {name: str(column.dtype) for name, column in table.to_schema().columns.items()}


def typed(frame: pd.DataFrame, types: Mapping[str, str], zone: tzinfo) -> pd.DataFrame:
    """Return the frame with these column types, with messages as English text, and with instants in `zone`.

    A column keeps its type even if it is empty, and unknown text is NaN, as it is in a frame that pandas reads.
    """
    own = {name: "str" if kind.startswith("str") else kind for name, kind in types.items() if name in frame}
    frame = frame.astype(own).reset_index(drop=True)
    instants = frame.select_dtypes("datetimetz").columns
    return frame.assign(**{name: frame[name].dt.tz_convert(zone) for name in instants})
