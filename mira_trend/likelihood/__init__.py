"""The noise model and its likelihood, by a dense solver and a fast one."""
