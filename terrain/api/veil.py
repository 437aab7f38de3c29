"""Light and shadow to lay over colours, for plots and for colour reliefs."""

from __future__ import annotations

import numpy as np

from terrain.kernels.planes import Plane

_SHADOW = np.array([0.09, 0.09, 0.18], np.float32)
_HIGHLIGHT = np.array([1.0, 0.99, 0.93], np.float32)
_DEEPEST_SHADOW = 0.72
_BRIGHTEST_HIGHLIGHT = 0.75


def veil_of(shade: Plane, on_level_ground: float) -> Plane:
    """RGBA from a hillshade: dark in shadow, pale in the sun, and clear on level ground, where colours stay true.

    `on_level_ground` is the brightness there, from 0 to 1.
    """
    on_level_ground = max(on_level_ground, 0.05)
    brightness = (shade - 1) / 254
    excess = np.nan_to_num(brightness - on_level_ground).astype(np.float32)
    is_shadow = excess < 0
    rgba = np.empty((*shade.shape, 4), np.float32)
    rgba[..., :3] = np.where(is_shadow[..., None], _SHADOW, _HIGHLIGHT)
    rgba[..., 3] = np.where(is_shadow, -excess * _DEEPEST_SHADOW / on_level_ground, excess * _BRIGHTEST_HIGHLIGHT)
    return rgba
