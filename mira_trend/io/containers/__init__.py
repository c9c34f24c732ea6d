"""Bytes to a table: text, FITS, workbooks, archives and Parquet."""
