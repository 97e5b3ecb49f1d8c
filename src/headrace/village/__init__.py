"""Off-grid micro hydro for one community, after Müller, Thompson and Kelly 2016."""
