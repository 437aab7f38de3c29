"""Strategies as a user would write them."""

import numpy as np


class Central:
    halo = 1

    def gradients(self, z, x, y):
        dzdy, dzdx = np.gradient(z, y, x)
        return dzdx, dzdy


class Halved:
    halo = 0

    def adjust(self, z, dzdx, dzdy, x, y):
        return dzdx / 2, dzdy / 2
