"""What both tests rest on: Monte Carlo p-values, the g-prior and mixtures."""
