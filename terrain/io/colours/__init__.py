"""The colour files of gdaldem, and those of QGIS, ArcGIS, GRASS and GMT, which differ little from them."""
