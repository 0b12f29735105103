"""Judge each detector's day as good, suspect or bad.

A jam, a closed lane or a speed limit is no fault, but each can look like one. So a symptom that traffic could explain
makes a detector suspect at most, which keeps its data in use. A detector is bad only when traffic cannot explain the
symptom, and then only the intervals that show it are left out.

The rules on occupancy and on missing readings follow Caltrans's PeMS. The others are stauwerk's own, and their limits
are assumed. `HealthRules` holds the limits that a user can set.
"""
