"""Work-zone scenarios: from a file to its route and zones, and from their assessment to rows of tables."""
