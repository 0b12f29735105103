"""What stands beside the numbers of a model that cannot be relied on."""

from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import literal

UNRELIABLE = "unreliable; see model_validation"
UNTESTED = "not tested on unseen days; see model_validation"


def published_caution(snapshot: Snapshot, corridor: str, model: str) -> str | None:
    """As the last run has judged the model."""
    scores = snapshot.query(f"FROM model_validation WHERE corridor = {literal(corridor)} AND model = {literal(model)}")
    if not scores:
        return "not validated; add it to queue.models"
    if any(row["verdict"] == "poor" for row in scores):
        return UNRELIABLE
    return None if any(row["held_out"] for row in scores) else UNTESTED
