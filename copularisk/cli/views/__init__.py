"""Artifacts as terminal tables."""
