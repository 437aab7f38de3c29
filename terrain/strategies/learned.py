"""The `learned` estimator: a small network corrects the nodes, and the guard follows it."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.nodes.convolution import channels_for, convolve, packed
from terrain.kernels.nodes.features import FEATURE_COUNT, difference_sizes, features, roughness, trusted
from terrain.kernels.planes import NodeList, Plane, Planes
from terrain.model.step import Nodes, Step
from terrain.options.keywords import Support
from terrain.records import record
from terrain.strategies.classical import QUADRATURE
from terrain.strategies.guarded import Guarded

WEIGHTS = Path(__file__).parent / "weights"
# Nodes that go through the layers together: few enough for the processor's cache, and many for their margin.
_BLOCK = (128, 232)


class _Network(NamedTuple):
    rectified: list[Plane]
    last: Plane
    linear: Plane
    """From the features straight to the result."""
    channel_count: int

    @property
    def reach(self) -> int:
        """One node for the features, and one for each layer."""
        return len(self.rectified) + 2


@cache
def _network(support: Support) -> _Network:
    with np.load(WEIGHTS / f"{support}.npz") as file:
        rectified = [packed(filters) for filters in (file["first"], *file["hidden"])]
        return _Network(rectified, packed(file["last"]), packed(file["linear"]), len(file["first"]))


@record
class SlopeChanges(Step):
    support: Support
    name = "learned"

    @property
    def changes_heights(self) -> bool:  # type: ignore[override]
        """Heights that keep the pixels' means are found with these changes in place."""
        return self.support == "area"

    def halo(self, order: int) -> int:
        if order == 0 and not self.changes_heights:
            return 0
        return _network(self.support).reach

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        halo = self.halo(order)
        gradients_are_given = len(nodes.planes) > 1
        if halo == 0 or gradients_are_given:
            return nodes._replace(margin=nodes.margin + halo)
        z = nodes.heights
        rough = _roughness(z)
        changes = tuple(np.zeros((2, *z.shape), z.dtype))
        run = _Run(_network(self.support), z.shape)
        inner = Window(0, z.shape[0], 0, z.shape[1]).grown(-nodes.margin - halo)
        for block in inner.tiles(_BLOCK):
            if rough[block.grown(1).slices].any():
                run.fill([plane[block.slices] for plane in changes], z[block.grown(halo).slices])
        stencil(trusted, 1, [rough, *changes], changes)
        return nodes._replace(slope_changes=changes, margin=nodes.margin + halo)


def _roughness(z: Plane) -> Plane:
    second, fourth, rough = np.zeros((3, *z.shape), z.dtype)
    stencil(difference_sizes, 2, [z], [second, fourth])
    stencil(roughness, 1, [second, fourth], [rough])
    return rough


class _Run:
    """A network, with memory for the blocks of one plane."""

    def __init__(self, network: _Network, plane_shape: tuple[int, ...]) -> None:
        self._network = network
        rows, columns = (
            min(block + 2 * network.reach, whole) for block, whole in zip(_BLOCK, plane_shape, strict=True)
        )
        self._features = channels_for(rows, FEATURE_COUNT, columns + network.reach)
        self._states = [channels_for(rows, network.channel_count, columns) for _ in range(2)]
        self._results = [channels_for(rows, 2, columns) for _ in range(2)]

    def fill(self, changes: Planes, z: Plane) -> None:
        """`z` has a margin of the network's reach around the changes."""
        network = self._network
        rows, columns = z.shape
        stencil(features, 1, [z], [self._features[:rows, k, :columns] for k in range(FEATURE_COUNT)])
        state = self._features[1:, :, 1:]
        for depth, filters in enumerate(network.rectified):
            lost = 2 * (depth + 2)
            convolve(state, filters, self._states[depth % 2], (rows - lost, columns - lost), rectifies=True)
            state = self._states[depth % 2]
        height, width = changes[0].shape
        deep, direct = self._results
        edge = network.reach - 1
        convolve(state, network.last, deep, (height, width), rectifies=False)
        convolve(self._features[edge:, :, edge:], network.linear, direct, (height, width), rectifies=False)
        for k, plane in enumerate(changes):
            np.add(deep[:height, k, :width], direct[:height, k, :width], out=plane)


@record
class Learned(Guarded):
    name: str = "learned"

    def check(self, grid: Grid) -> None:
        if not grid.is_even:
            raise OptionError("The learned estimator needs evenly spaced pixels, and these are not; use guarded.")

    def steps_before(self, support: Support) -> tuple[Step, ...]:
        return (SlopeChanges(support),)

    def for_means(self) -> Learned:
        return _LearnedForMeans(limits="none")


@record
class _LearnedForMeans(Learned):
    """Here the default is `quadrature`. Only the network's changes are limited, to nothing on level ground."""

    is_guarded = False

    def hessian(self, nodes: Nodes) -> Planes:
        return QUADRATURE.hessian(nodes)

    def limit_mended(self, nodes: Nodes, gaps: NodeList) -> None:
        return


LEARNED = Learned()
