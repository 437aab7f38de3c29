"""Trains the two networks of `gradients="learned"`, on one thread. Run: python -m training.train FOLDER"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

from terrain.kernels.nodes.features import FEATURE_COUNT
from training.ground import Ground
from training.restoring import Restorer, middle

CHANNELS = 16
HIDDEN_LAYERS = 3
SIDE = 44
"""Of a square, in coarse pixels."""
BATCH = 8
RATIOS = [(2, 2), (2, 2), (3, 3), (3, 3), (3, 3), (4, 4), (4, 4), (2, 3), (3, 2), (2, 4), (4, 2)]
"""Down and across. Unequal ones make oblong cells."""
WEIGHTS = Path(__file__).parents[1] / "terrain" / "strategies" / "weights"
_SKIP = torch.nn.init.dirac_(torch.empty(CHANNELS, CHANNELS, 3, 3))


class Stage(NamedTuple):
    seed: int
    steps: int
    pace: float
    """The learning rate at its start, as a share of the full one."""
    share_of_slopes: float = 0.0
    """In the loss. Maps take the slopes at the nodes as they are, so those must be good too."""


STAGES = {
    "point": [Stage(0, 14_000, 1.0, share_of_slopes=0.1), Stage(1, 2_000, 0.1, share_of_slopes=0.02)],
    "area": [Stage(0, 9_000, 1.0)],
}


class Network(torch.nn.Module):
    """3 × 3 convolutions with ReLU and skips, beside one linear path. With no biases, it scales with the heights."""

    def __init__(self) -> None:
        super().__init__()
        self.first = _matrix(CHANNELS, FEATURE_COUNT, 1.0)
        self.hidden = torch.nn.ParameterList(_matrix(CHANNELS, CHANNELS, 0.5) for _ in range(HIDDEN_LAYERS))
        self.last = _matrix(2, CHANNELS, 0.0)
        self.linear = _matrix(2, FEATURE_COUNT, 0.0)

    def layers(self) -> dict[str, Tensor]:
        """As (output, input, row, column). A skip is a 1 in the middle of a channel's own filter."""
        return {
            "first": _filters(self.first),
            "hidden": torch.stack([_filters(matrix) + _SKIP for matrix in self.hidden]),
            "last": _filters(self.last) / 4,
            "linear": _filters(self.linear) / 4,
        }

    @torch.no_grad()
    def load(self, path: Path) -> None:
        with np.load(path) as file:
            layers = {name: torch.from_numpy(filters) for name, filters in file.items()}
        _filters(self.first).copy_(layers["first"])
        for matrix, filters in zip(self.hidden, layers["hidden"], strict=True):
            _filters(matrix).copy_(filters - _SKIP)
        _filters(self.last).copy_(4 * layers["last"])
        _filters(self.linear).copy_(4 * layers["linear"])

    def save(self, path: Path) -> None:
        np.savez(path, **{name: filters.detach().numpy() for name, filters in self.layers().items()})

    def forward(self, features: Tensor) -> Tensor:
        layers = self.layers()
        features = features.contiguous(memory_format=torch.channels_last)
        state = features
        for filters in (layers["first"], *layers["hidden"]):
            state = conv2d(state, filters).relu_()
        changes = conv2d(state, layers["last"])
        return changes + conv2d(middle(features, state.shape[-1]), layers["linear"])


def _matrix(outputs: int, inputs: int, gain: float) -> torch.nn.Parameter:
    return torch.nn.Parameter(torch.randn(outputs, 9 * inputs) * gain / (9 * inputs) ** 0.5)


def _filters(matrix: Tensor) -> Tensor:
    return matrix.view(len(matrix), -1, 3, 3)


def train(folder: Path, support: str, stage: Stage, start: Path | None) -> Network:
    """From the weights in `start`, or else from random ones."""
    torch.manual_seed(stage.seed)
    random = np.random.default_rng(stage.seed)
    ground = Ground(folder, random)
    restorers = {ratios: Restorer(ratios, of_means=support == "area") for ratios in RATIOS}
    network = Network()
    if start is not None:
        network.load(start)
    optimisers = [
        torch.optim.Muon([network.first, *network.hidden], lr=0.015, weight_decay=0.01),
        torch.optim.Adam([network.last, network.linear], lr=0.003),
    ]

    def pace(step: int) -> float:
        return stage.pace * min((step + 1) / 100, 1 - step / stage.steps)

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, pace) for optimiser in optimisers]
    losses = []
    for step in range(1, stage.steps + 1):
        down, across = RATIOS[random.integers(len(RATIOS))]
        fine = np.stack([ground.draw((SIDE * down, SIDE * across)) for _ in range(BATCH)])
        loss = restorers[down, across].loss(fine, network, stage.share_of_slopes)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        losses.append(loss.item())
        if step % 500 == 0:
            print(f"{support}, step {step}: {np.mean(losses[-500:]):.4f} of the five-point rule's error", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="GeoTIFFs to train on")
    parser.add_argument("--support", nargs="+", choices=["point", "area"], default=["point", "area"])
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    options = parser.parse_args()
    torch.set_num_threads(1)
    options.out.mkdir(exist_ok=True)
    for support in options.support:
        path = options.out / f"{support}.npz"
        for index, stage in enumerate(STAGES[support]):
            train(options.folder, support, stage, path if index else None).save(path)


if __name__ == "__main__":
    main()
