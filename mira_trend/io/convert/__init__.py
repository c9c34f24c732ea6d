"""A table to timings or a light curve: times, events, errors and photometry."""
