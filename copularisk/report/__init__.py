"""Plots and the HTML page, made from artifacts alone."""
