"""Finding a light curve's period."""
