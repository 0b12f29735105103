"""Read any file as blocks of rows under headings, with no regard to what the columns mean."""
