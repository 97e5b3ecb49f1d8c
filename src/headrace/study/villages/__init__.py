"""`headrace village`: prepare a region once, assess each community, gather the results."""
