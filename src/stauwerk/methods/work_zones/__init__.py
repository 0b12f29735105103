"""What a work zone adds to the same road without it (V 377, chapter 6).

A `route` and its zones are cut into a `grid` of intervals. `queues` runs the bottlenecks in a row, with and without the
zones; `effects` turns the difference into hours, fuel and emissions. `assessment` does that for one variant, under the
`chance` of a run, and `search` for every start of a closure.
"""
