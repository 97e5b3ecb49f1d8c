"""One plant or a million: layout, hydraulics, turbines, costs, finance."""
