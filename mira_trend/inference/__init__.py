"""Tests and posteriors for a trend in the period."""
