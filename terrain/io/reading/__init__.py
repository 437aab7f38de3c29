"""Rasters from files and arrays."""
