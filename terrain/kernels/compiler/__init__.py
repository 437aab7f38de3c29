"""Turns formulas and loops into machine code, and keeps that on disk."""
