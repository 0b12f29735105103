"""The names of the headway distributions and their parameters. They stand apart so that settings load no scipy."""

FAMILIES = {
    "exponential": ("scale_s",),
    "shifted_exponential": ("shift_s", "scale_s"),
    "gamma": ("shift_s", "shape", "scale_s"),
    "erlang": ("shift_s", "shape", "scale_s"),
    "lognormal": ("shift_s", "shape", "scale_s"),
    "hyper_exponential": ("bunched_share", "bunched_scale_s", "scale_s"),
    "schuhl": ("bunched_share", "shift_s", "bunched_scale_s", "scale_s"),
    "hyper_erlang": ("bunched_share", "shift_s", "shape", "bunched_scale_s", "free_shift_s", "scale_s"),
    "cowan_m3": ("bunched_share", "shift_s", "scale_s"),
    "ddned": ("bunched_share", "shift_s", "bunched_scale_s", "scale_s"),
}
OBSERVED = "observed"
AS_IN_THESIS = "shifted_as_in_thesis"
"""The headways of Fischer's section 6.2, which adds the shift to exponential ones and so lowers the flow."""
THESIS_SHIFT_S = 1.5
