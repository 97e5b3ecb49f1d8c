"""The only code that opens files. Units and CRS are converted here, once."""
