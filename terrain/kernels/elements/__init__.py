"""The elements. A new one is a file beside this one, and its name in `ElementName`."""
