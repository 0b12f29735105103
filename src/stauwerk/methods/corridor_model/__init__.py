"""A queue model whose demand, capacity and spread are calibrated to a corridor's own days.

`observed` arranges what was measured, `inputs` estimates demand and capacity from it, `simulation` sets the one against
the other on many random days, and `fit` adjusts the two things that cannot be read off the counts.
"""
