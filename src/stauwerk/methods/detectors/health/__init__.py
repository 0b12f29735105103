"""A verdict on each detector's day.

A jam, a closed lane or a speed limit is no fault, and each can look like one. So an odd sign that traffic could explain
makes a detector suspect at most, which keeps its data in use. It is bad only when traffic cannot explain the sign, and
then only the intervals that show it are left out.
"""
