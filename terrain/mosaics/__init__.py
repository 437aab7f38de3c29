"""Many rasters as one."""
