"""Fills the voids of a raster before the fit. This needs scipy, so only a job that fills imports it."""
