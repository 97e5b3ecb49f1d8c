"""Pages for people, made from results alone."""
