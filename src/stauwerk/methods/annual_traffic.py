"""The DTV of a year from the days that are counted whole."""

from collections.abc import Sequence

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, known_mean
from stauwerk.methods.calendar import DayType


def filled_year(vehicles: Floats, month: Ints, kinds: Sequence[DayType]) -> Floats:
    """Per (station, day of the year). A day that is NaN takes the mean of the counted ones that are most like it.

    Those are of its type in its month, else of its type, else the other working days or days off.
    """
    filled = vehicles.copy()
    kind, working = np.array([list(DayType).index(each) for each in kinds]), np.array([k.is_working for k in kinds])
    for groups in (month * len(DayType) + kind, kind, working):
        for days in (groups == each for each in np.unique(groups)):
            filled[:, days] = np.where(
                np.isnan(filled[:, days]), known_mean(vehicles[:, days], axis=1)[:, None], filled[:, days]
            )
    return filled
