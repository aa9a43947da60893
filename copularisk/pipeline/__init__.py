"""Stages, and the fingerprinted Parquet files that they pass to one another."""
