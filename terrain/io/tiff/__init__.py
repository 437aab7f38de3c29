"""The blocks of a GeoTIFF, decoded and encoded by the threads that use them. GDAL still makes sense of every header."""
