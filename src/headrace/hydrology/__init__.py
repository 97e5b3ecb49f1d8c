"""Water: mean flow at every node, and the power that it holds."""
