"""How long pedestrians wait to cross a road where they have no priority (Fischer 2007)."""
