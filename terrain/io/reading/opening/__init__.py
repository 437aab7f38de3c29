"""From a name to an open dataset."""
