"""Queries over the results of all corridors."""

import pandas as pd

from stauwerk.store.snapshot import Snapshot


def bottleneck_ranking(tables: Snapshot) -> pd.DataFrame:
    """Return the rows of `bottleneck_ranking`. Each bottleneck bears its share of its corridor's cost."""
    return tables.query_frame("""
        SELECT row_number() OVER (ORDER BY cost_per_day DESC, corridor, station) AS rank, * FROM (
            SELECT corridor, station, position_km, total.days, own.loss_veh_h, total.cost * loss_share AS cost,
                   total.cost * loss_share / full_days AS cost_per_day, total.reference_speed_kmh, own.coverage,
                   currency, price_year, rate_set
            FROM bottlenecks AS own JOIN against_usual AS total USING (corridor)
            WHERE span = 'all' AND loss_share IS NOT NULL
        )
    """)
