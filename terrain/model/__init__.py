"""The contracts that the engine knows: request, raster, step, field, attribute and band."""
