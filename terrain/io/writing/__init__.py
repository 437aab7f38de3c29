"""Rasters into files, all or nothing."""
