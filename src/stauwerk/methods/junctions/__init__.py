"""Priority junctions: capacity (FA 2.277), waits, and queue lengths (Wu 1997)."""
