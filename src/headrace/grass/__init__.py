"""The commands of the GRASS add-on r.green.hydro, as adapters over Headrace's stages."""
