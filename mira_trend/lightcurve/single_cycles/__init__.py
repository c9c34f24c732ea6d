"""Timing each cycle of a slow, well observed star."""
