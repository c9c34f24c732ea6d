"""The tuned kernels and the search. Tests hold them equal to `mira_trend.likelihood`."""
