"""What a work zone adds to the same road without it, which is called the baseline (BASt V 377, chapter 6).

The period of a `route` is cut into a `grid` of intervals. `queues` runs its `bottlenecks` in a row, with and without
the zones, and `effects` turns the difference into hours, fuel and emissions. `assessment` does that for one variant,
once or in many `stochastic` runs, and `search` does it for every start of a closure.
"""
