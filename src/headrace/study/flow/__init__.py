"""The steps of the water stage: each reads its own inputs under [flow]."""
