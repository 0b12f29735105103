"""The lists of all tables. A table is stored and published by being listed here."""

from stauwerk.schemas import measured, modelled, models, operations, provenance, scenarios, streets, what_if
from stauwerk.schemas.table import Table

LEDGER: tuple[type[Table], ...] = (
    provenance.Runs,
    provenance.Files,
    provenance.RejectedRows,
    provenance.RejectedValues,
)
"""These tables are published from the warehouse's record of runs and deliveries."""

RESULTS: tuple[type[Table], ...] = (
    provenance.Notes,
    provenance.Corridors,
    measured.StationDaily,
    measured.StationHourly,
    measured.DetectorHealth,
    measured.MeasuredLossDaily,
    measured.MeasuredLossHourly,
    measured.MeasuredLossByPlace,
    measured.LossSensitivity,
    measured.EmissionsDaily,
    measured.SmoothingScores,
    measured.Bottlenecks,
    modelled.FilledTraffic,
    modelled.FillScores,
    modelled.Capacities,
    modelled.CapacityDistribution,
    modelled.CapacityCurve,
    modelled.Breakdowns,
    modelled.DemandHourly,
    modelled.DesignHours,
    modelled.TypeProfiles,
    models.ModelInputs,
    models.Calibration,
    models.CalibratedProfiles,
    models.ModelledLossDaily,
    models.QueueDistributionHourly,
    models.HeldOutDaily,
    models.ModelValidation,
    modelled.CostsDaily,
    operations.CongestionEvents,
    operations.TravelTimes,
    operations.TravelTimeReliability,
    operations.MonthlyTotals,
    operations.YearlyTotals,
    operations.StationYearly,
    operations.AgainstUsual,
)
"""These tables are computed for each corridor by its steps, and published."""

PLANS: tuple[type[Table], ...] = (
    scenarios.ScenarioVariants,
    scenarios.ScenarioCosts,
    scenarios.ScenarioHours,
    scenarios.ScenarioFindings,
    scenarios.ScenarioStarts,
    scenarios.ScenarioClosureHours,
    streets.JunctionStreams,
    streets.JunctionHours,
    streets.CrossingModels,
    streets.CrossingHours,
    streets.WaitingCostsDaily,
    streets.WaitingFindings,
)
"""These results are of a user's scenario, junction or crossing, and not of a corridor."""

NETWORK: tuple[type[Table], ...] = (operations.BottleneckRanking, operations.BeforeAfter)
"""These results rest on several corridors, or on plans too."""

WHAT_IFS: tuple[type[Table], ...] = (what_if.WhatIfs, what_if.WhatIfCostsDaily)
"""These rest on the readings and settings of their day, so they are kept and never computed again."""

PUBLISHED: tuple[type[Table], ...] = (*LEDGER, *RESULTS, *WHAT_IFS, *PLANS, *NETWORK)

BY_CORRIDOR: tuple[type[Table], ...] = (
    *RESULTS,
    measured.StationIntervals,
    measured.LaneIntervals,
    measured.StretchLosses,
    measured.SmoothingErrors,
    operations.SpeedMaps,
)
"""These are all tables that a corridor's steps write, with those that are not published."""

DERIVED: tuple[type[Table], ...] = (*BY_CORRIDOR, *PLANS, *NETWORK, provenance.Messages)
"""These tables follow from the readings, the settings and the user's files, so they can always be computed again."""
