"""One file per learning method."""

METHODS = {"tldr": "temporal distance-aware representations (Bae, Park and Lee, CoRL 2024)"}
