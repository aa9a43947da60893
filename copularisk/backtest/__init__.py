"""Replaying history: the rolling engine, and the tests of its forecasts."""
