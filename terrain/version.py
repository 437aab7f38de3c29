"""The version, which stands only here. It is apart from the package root so that any module may import it."""

__version__ = "0.3.0"
