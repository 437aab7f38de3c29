"""The maps in plain numpy."""

import numpy as np


def attributes(p, q, r, s, t):
    """Every map, from the formulas as Florinsky prints them."""
    g = p * p + q * q
    w = 1 + g
    vertical = -(p * p * r + 2 * p * q * s + q * q * t) / (g * w**1.5)
    horizontal = -(q * q * r - 2 * p * q * s + p * p * t) / (g * w**0.5)
    mean = -((1 + q * q) * r - 2 * p * q * s + (1 + p * p) * t) / (2 * w**1.5)
    gaussian = (r * t - s * s) / w**2
    unsphericity = np.sqrt(np.maximum(mean**2 - gaussian, 0))
    low, high = mean - unsphericity, mean + unsphericity
    turn = (p * p - q * q) * s - p * q * (r - t)
    curvatures = {
        "profile": vertical,
        "tangential": horizontal,
        "plan": -(q * q * r - 2 * p * q * s + p * p * t) / g**1.5,
        "mean": mean,
        "gaussian": gaussian,
        "minimal": low,
        "maximal": high,
        "laplacian": r + t,
        "unsphericity": unsphericity,
        "difference": (vertical - horizontal) / 2,
        "horizontal_excess": horizontal - low,
        "vertical_excess": vertical - low,
        "accumulation": horizontal * vertical,
        "ring": (turn / (g * w)) ** 2,
        "rotor": turn / g**1.5,
        "curvedness": np.sqrt((low**2 + high**2) / 2),
        "shape_index": 2 / np.pi * np.arctan2(high + low, high - low),
    }
    sun, height = np.radians(315), np.radians(45)
    light = (np.sin(height) - np.cos(height) * (p * np.sin(sun) + q * np.cos(sun))) / np.sqrt(w)
    return {
        "slope": np.degrees(np.arctan(np.sqrt(g))),
        "aspect": np.degrees(np.arctan2(-p, -q)) % 360,
        "hillshade": 1 + 254 * np.maximum(light, 0),
        "dzdx": p,
        "dzdy": q,
        **{f"{kind}_curvature": value for kind, value in curvatures.items()},
    }
