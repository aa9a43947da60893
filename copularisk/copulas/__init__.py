"""Static copulas: one file for each family, and the fitting that they share."""
