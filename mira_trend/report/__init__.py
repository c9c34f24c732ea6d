"""Results to tables, files and a page."""
