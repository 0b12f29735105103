"""The cautions that stand beside the figures of a model that has failed its validation, or has had none."""

from stauwerk.messages import Message
from stauwerk.store.snapshot import Snapshot

UNRELIABLE = Message("model_unreliable")
UNTESTED = Message("model_untested")


def published_caution(snapshot: Snapshot, corridor: str, model: str) -> Message | None:
    """Return the caution that the last run's validation gives a model on a corridor, or None if it needs none."""
    scores = snapshot.rows("model_validation", corridor=corridor, model=model)
    if any(row["verdict"] == "poor" for row in scores):
        return UNRELIABLE
    if snapshot.count("notes", corridor=corridor, step="run"):  # A step has failed.
        return Message("model_out_of_date")
    if not scores:
        return Message("model_not_validated")
    return None if any(row["held_out"] for row in scores) else UNTESTED
