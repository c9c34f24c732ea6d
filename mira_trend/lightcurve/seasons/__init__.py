"""Timing groups of cycles, where single ones are not well observed."""
