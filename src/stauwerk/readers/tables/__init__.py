"""Any file to blocks of rows under headings, with no regard to what the columns mean."""
