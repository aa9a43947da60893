"""The config: strict pydantic models, and a loader whose errors point at the line. Nothing numerical."""
