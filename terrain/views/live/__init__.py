"""Maps that are computed as they are looked at: the explorer, and the layer on a leaflet map."""
