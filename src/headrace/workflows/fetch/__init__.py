"""From a place on the globe to a study, out of open data."""
