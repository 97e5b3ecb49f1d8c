"""The web GIS of `headrace serve`: pages, and the routes behind them."""
