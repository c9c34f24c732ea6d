"""Timing a star whose period is known: by single cycles, or by groups of them."""
