"""Statistics that compare predicted plants with built ones."""
