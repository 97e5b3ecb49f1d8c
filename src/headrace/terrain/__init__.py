"""Ground and rivers: grid, routing, river network, bed, contours."""
