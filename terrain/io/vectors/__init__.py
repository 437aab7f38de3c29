"""Points, lines and polygons in vector files and GeoDataFrames."""
