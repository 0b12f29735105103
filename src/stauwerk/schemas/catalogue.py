"""Which tables there are."""

from stauwerk.schemas import measured, modelled, models, provenance, what_if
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
    measured.DetectorHealth,
    measured.MeasuredLossDaily,
    measured.MeasuredLossHourly,
    measured.MeasuredLossByPlace,
    measured.LossSensitivity,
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
)

PUBLISHED: tuple[type[Table], ...] = (*LEDGER, *RESULTS, what_if.WhatIfs, what_if.WhatIfCostsDaily)

DERIVED: tuple[type[Table], ...] = (
    *RESULTS,
    measured.StationIntervals,
    measured.LaneIntervals,
    measured.StretchLosses,
    measured.SmoothingErrors,
)
"""A function of the readings and the settings, so they can always be computed again."""
