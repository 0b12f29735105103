"""The rules that a work zone is rated by."""

from pathlib import Path

from pydantic import Field

import stauwerk.data
from stauwerk.methods.work_zones.rating import Rules
from stauwerk.settings.loading import read_toml, validated
from stauwerk.settings.periods import Period

_SHIPPED = Path(stauwerk.data.__file__).with_name("rules.toml")


class RulesFile(Rules):
    """A file of rating rules, with the periods that hold for all scenarios that use it."""

    blocked: list[Period] = Field(default_factory=list)
    alternative_route_works: list[Period] = Field(default_factory=list)


def load_rules(path: Path | None) -> RulesFile:
    """Load the shipped rules with the user's changes. A changed rule does not keep the shipped source."""
    rules = read_toml(_SHIPPED)
    for name, own in (read_toml(path) if path else {}).items():
        shipped = rules.get(name)
        if isinstance(own, dict) and shipped:
            own = shipped | own
            if own != shipped and own["source"] == shipped["source"]:
                del own["source"]
        rules[name] = own
    return validated(rules, RulesFile, path or _SHIPPED)
