"""What a dataset says of its grid and of its numbers."""
