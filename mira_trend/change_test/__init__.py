"""Whether a period is changing: the statistic, constant stars, and the p-value."""
