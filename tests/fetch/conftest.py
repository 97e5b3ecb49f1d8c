from fetching import new_client, new_mirror, waits  # noqa: F401
