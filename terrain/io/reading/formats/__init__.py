"""What single formats need beyond GDAL."""
