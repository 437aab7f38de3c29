"""GDAL, PROJ and netCDF, which we share with whatever else runs in the process."""
