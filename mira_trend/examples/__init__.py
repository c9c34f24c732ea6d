"""The shipped stars, the Mira example, and simulated stars."""
