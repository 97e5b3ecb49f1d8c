"""Choosing the best set of plants on a river network."""
