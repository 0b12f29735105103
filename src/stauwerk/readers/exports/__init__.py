"""Turn an export's table into readings, by finding its columns, times, stations and units."""
