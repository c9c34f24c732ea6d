"""Errors, array types, units, safe text, atomic files, progress and serialising."""
