"""Tests and summaries of fitted models, and forecasts of single series."""
