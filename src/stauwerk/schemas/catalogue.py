"""Which tables there are."""

from stauwerk.schemas import measured, modelled, models, operations, provenance, scenarios, streets, what_if
from stauwerk.schemas.table import Table

LEDGER: tuple[type[Table], ...] = (
    provenance.Runs,
    provenance.Files,
    provenance.RejectedRows,
    provenance.RejectedValues,
)
"""Published from what the warehouse records."""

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
"""Results by the user's file, and not by corridor."""

NETWORK: tuple[type[Table], ...] = (operations.BottleneckRanking, operations.BeforeAfter)
"""Results that rest on several corridors, or on plans too."""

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

DERIVED: tuple[type[Table], ...] = (*BY_CORRIDOR, *PLANS, *NETWORK, provenance.Messages)
"""A function of the readings, the settings and the user's files, so they can always be computed again."""
