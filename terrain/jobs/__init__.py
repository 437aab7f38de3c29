"""A job is a source, a product and a place for it. The functions and the commands run the same ones."""
