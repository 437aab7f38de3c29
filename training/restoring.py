"""Coarsens ground, and restores it as terrain does, in a form that PyTorch can differentiate."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from scipy.signal import convolve2d
from torch import Tensor
from torch.nn.functional import conv2d, pad

from terrain.kernels.cells.evaluation import CORNERS, coefficients_of
from terrain.kernels.elements.sibson import SIBSON
from terrain.kernels.nodes import guard
from terrain.kernels.nodes.features import difference_sizes, features, mean_around, roughness
from training.ground import Heights

_FIVE_POINTS = np.array([[1, -8, 0, 8, -1]]) / 12
_SOLVER_RADIUS = 4


class Shifted:
    """A batch of planes as a stencil formula sees them."""

    def __init__(self, planes: Heights, radius: int) -> None:
        self._planes = planes
        self._radius = radius

    def __getitem__(self, shift: tuple[int, int]) -> Heights:
        top, left = (self._radius + step for step in shift)
        rows, columns = (size - 2 * self._radius for size in self._planes.shape[-2:])
        return self._planes[..., top : top + rows, left : left + columns]


def middle(planes: Tensor, side: int) -> Tensor:
    edge = (planes.shape[-1] - side) // 2
    return planes[..., edge : edge + side, edge : edge + side]


class Restorer:
    """For one pair of ratios, down and across. The coarse pixels are samples of the fine ones, or their means."""

    def __init__(self, ratios: tuple[int, int], of_means: bool) -> None:
        self._ratios = ratios
        self._of_means = of_means
        if of_means:
            offsets = [(np.arange(ratio) + 0.5) / ratio - 0.5 for ratio in ratios]
        else:
            offsets = [(np.arange(ratio) - ratio // 2) / ratio for ratio in ratios]
        weights = _element_weights(*offsets)
        self._element = _tensor(weights)
        self._mean_of_slopes = _tensor(weights.mean(axis=0)[None, 1:])
        self._solver = _tensor(_inverse_of_mean(weights.mean(axis=0))[None, None])

    def loss(self, fine: Heights, network: Callable[[Tensor], Tensor], share_of_slopes: float) -> Tensor:
        """The RMS error with the network over that with the five-point rule alone, averaged over a batch of squares."""
        truth, coarse = self._coarsened(fine)
        changes = _trusted_changes(coarse, network)
        side = changes.shape[-1]
        rises = [guard.rises(Shifted(middle(coarse, side + 4), 2), *step) for step in guard.AXES]
        limits: guard.Limits = "none" if self._of_means else "surface"
        room = _tensor(np.stack([guard.room_to_change(*four, limits) for four in rises], axis=1))
        z = _tensor(coarse[:, None])
        if self._of_means:
            plain = self._nodes_with_means(z, torch.zeros_like(changes))
            learned = self._nodes_with_means(z, changes.clamp(-room, room))
            return (self._error(learned, truth) / self._error(plain, truth)).mean()

        plain = _with_slopes(z, side)
        default = _tensor(np.stack([guard.limited_slope(*four, limits) for four in rises], axis=1))
        slopes = (default + changes).clamp(-room, room)
        learned = torch.cat([plain[:, :1], slopes], dim=1)
        of_heights = self._error(learned, truth) / self._error(plain, truth)
        true_slopes = middle(self._true_slopes(truth), side)
        of_slopes = _rms(slopes - true_slopes) / _rms(plain[:, 1:] - true_slopes)
        return torch.lerp(of_heights, of_slopes, share_of_slopes).mean()

    def _true_slopes(self, truth: Tensor) -> Tensor:
        """Central differences of the fine heights at the samples, per coarse cell."""
        down, across = self._ratios
        fine = truth.unflatten(1, self._ratios).permute(0, 3, 1, 4, 2).flatten(3, 4).flatten(1, 2)
        rises_down, rises_across = torch.gradient(fine, dim=(1, 2))
        slopes = torch.stack([across * rises_across, down * rises_down], dim=1)
        return slopes[..., down // 2 :: down, across // 2 :: across]

    def _coarsened(self, fine: Heights) -> tuple[Tensor, Heights]:
        """The fine heights in each coarse pixel, as channels, and the coarse heights. Both at a size of about 1."""
        down, across = self._ratios
        count, rows, _ = fine.shape
        side = rows // down
        blocks = fine.reshape(count, side, down, side, across).transpose(0, 2, 4, 1, 3)
        coarse = blocks.mean(axis=(1, 2)) if self._of_means else blocks[:, down // 2, across // 2]
        level = coarse.mean(axis=(1, 2), keepdims=True)
        size = np.abs(np.diff(coarse, 2)).mean(axis=(1, 2), keepdims=True) + 1e-9
        truth = (blocks.reshape(count, -1, side, side) - level[:, None]) / size[:, None]
        return _tensor(truth), ((coarse - level) / size).astype(np.float32)

    def _nodes_with_means(self, means: Tensor, changes: Tensor) -> Tensor:
        side = changes.shape[-1]
        edge = (means.shape[-1] - side) // 2
        added = conv2d(pad(changes, [edge + 1] * 4), self._mean_of_slopes)
        nodes = _with_slopes(conv2d(means - added, self._solver), side)
        return torch.cat([nodes[:, :1], nodes[:, 1:] + changes], dim=1)

    def _error(self, nodes: Tensor, truth: Tensor) -> Tensor:
        restored = conv2d(nodes, self._element)
        return _rms(restored - middle(truth, restored.shape[-1]))


def _trusted_changes(coarse: Heights, network: Callable[[Tensor], Tensor]) -> Tensor:
    with np.errstate(invalid="ignore", divide="ignore"):
        inputs = np.stack(features(Shifted(coarse, 1)), axis=1)
        rough = roughness(*(Shifted(size, 1) for size in difference_sizes(Shifted(coarse, 2))))
    changes = network(_tensor(inputs))
    trust = _tensor(mean_around(Shifted(rough, 1))[:, None])
    return changes * middle(trust, changes.shape[-1])


def _rms(misfit: Tensor) -> Tensor:
    return (misfit.square().mean(dim=(1, 2, 3)) + 1e-6).sqrt()


def _tensor(array: Heights) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(array, np.float32))


def _with_slopes(z: Tensor, side: int) -> Tensor:
    around = Shifted(middle(z, side + 4), 2)
    slopes = [guard.five_point_slope(*guard.rises(around, *step)) for step in guard.AXES]
    return torch.cat([around[0, 0], *slopes], dim=1)


def _element_weights(down: Heights, across: Heights) -> Heights:
    """What z, p and q at 3 × 3 nodes add to the height at each of these offsets from the middle one."""
    impulses = np.eye(27).reshape(-1, 3, 3, 3)
    x, y = (axis.ravel() for axis in np.meshgrid(1 + across, 1 + down))
    i = x.astype(int)
    j = y.astype(int)
    corners = [[impulses[:, plane, j + dj, i + di] for plane in range(3)] for dj, di in CORNERS]
    heights = SIBSON.cell.height(coefficients_of(SIBSON.cell, corners, 1.0, 1.0), x - i, y - j)
    return heights.T.reshape(-1, 3, 3, 3)


def _inverse_of_mean(weights: Heights) -> Heights:
    """The filter that turns pixel means into node heights, under the five-point rule."""
    mean = np.pad(weights[0], 2)
    mean += np.pad(convolve2d(weights[1], _FIVE_POINTS), ((2, 2), (0, 0)))
    mean += np.pad(convolve2d(weights[2], _FIVE_POINTS.T), ((0, 0), (2, 2)))
    spectrum = np.fft.fft2(np.fft.ifftshift(np.pad(mean, 13)))
    inverse = middle(np.fft.fftshift(np.fft.ifft2(1 / spectrum).real), 2 * _SOLVER_RADIUS + 1)
    return inverse / inverse.sum()
