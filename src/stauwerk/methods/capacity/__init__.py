"""The capacity of a bottleneck, and its distribution."""
