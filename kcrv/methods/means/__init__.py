"""The plain mean, the power-moderated mean, and a reference value that is given."""
