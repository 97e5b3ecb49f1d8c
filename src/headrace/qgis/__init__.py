"""Headrace in QGIS. The folder `plugin` runs in QGIS's Python, and the rest in Headrace's."""
