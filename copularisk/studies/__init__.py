"""Simulation studies: simulate from a known model, estimate again, and summarise."""
