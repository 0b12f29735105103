"""The one definition of each table: columns, units, descriptions and checks."""
