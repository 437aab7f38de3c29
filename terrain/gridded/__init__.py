"""The surface on a raster: its fit, and reading it at centres or as means."""
