"""Methods that withstand outliers, and the linear pool."""
