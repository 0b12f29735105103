"""Named queries of the published tables, by the part of the program that asks them.

A query that only picks rows of one table needs no function here: `Snapshot.rows` does that. These modules load no
pandas until a frame is asked for, so that `show` and `status` start quickly.
"""
