"""The model, plainly: noise, trends and the dense likelihood."""
