"""Labelled arrays in and out."""
