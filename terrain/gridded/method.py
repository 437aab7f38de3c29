"""How a surface is fitted to a grid: the user's choices, checked against each other, and the order of the steps."""

from __future__ import annotations

from dataclasses import dataclass

from terrain.errors import OptionError, choose
from terrain.grid.grid import Grid
from terrain.grid.numbers import number, whole_number
from terrain.gridded.area_support import AreaSupport
from terrain.gridded.mean_stencil import AT_POINTS, Apertures
from terrain.gridded.smoothing import Smoothing
from terrain.gridded.unrounding import Unrounding
from terrain.kernels.elements import ELEMENTS
from terrain.kernels.elements.element import Element
from terrain.model import defaults
from terrain.model.raster import Raster
from terrain.model.step import Step
from terrain.strategies.estimator import Differentiation, Estimator
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.strategies.registry import find_adjuster, find_estimator

_KEEPS_MEANS = {"point": False, "area": True}
_WIDEST_SMOOTHING = 100


@dataclass(frozen=True)
class Method:
    element: Element
    estimator: Estimator
    adjuster: Step | None = None
    keeps_means: bool = False
    smooth: float = 0.0
    fill: int = 0
    rounded_to: float = 0.0

    @classmethod
    def choose(
        cls,
        *,
        element: str = defaults.ELEMENT,
        gradients: str | GradientEstimator = defaults.GRADIENTS,
        adjuster: str | Adjuster | None = None,
        support: str = defaults.SUPPORT,
        smooth: float = defaults.SMOOTH,
        fill: int = 0,
        rounded_to: float = 0,
    ) -> Method:
        """From the keywords of `fit`."""
        chosen = choose("element", element, ELEMENTS)
        estimator = find_estimator(gradients).for_element(chosen)
        keeps_means = choose("support", support, _KEEPS_MEANS)
        if keeps_means:
            estimator = estimator.for_means()
        adjustment = None
        if adjuster is not None:
            adjustment = find_adjuster(adjuster)
            if keeps_means:
                raise OptionError(
                    f"support='area' cannot be combined with the adjuster {adjustment.name}: to keep the mean of a "
                    "summit's pixel, the surface must rise above it; drop one of the two."
                )
            adjustment = adjustment.for_element(chosen)
        sigma = number("smooth", smooth or 0, 0, _WIDEST_SMOOTHING)
        max_size = whole_number("fill", fill, 0)
        step = number("rounded_to", rounded_to, 0)
        return cls(chosen, estimator, adjustment, keeps_means, sigma, max_size, step)

    def repaired(self, raster: Raster) -> Raster:
        """The heights that the steps start from."""
        if not self.fill:
            return raster
        from terrain.gridded.filling.filled_raster import FilledRaster

        return FilledRaster(raster, self.fill)

    def steps(self, grid: Grid, apertures: Apertures = AT_POINTS) -> tuple[Step, ...]:
        differentiation = Differentiation(self.estimator)
        steps: list[Step] = []
        if self.rounded_to:
            steps.append(Unrounding(self.rounded_to))
        if self.smooth:
            steps.append(Smoothing(self.smooth))
        restores_means = self.keeps_means and min(apertures) < 1
        steps.extend(self.estimator.steps_before("area" if restores_means else "point"))
        if restores_means:
            steps.append(AreaSupport(self.element, differentiation, grid.resolution, apertures))
        steps.append(differentiation)
        if self.adjuster is not None:
            steps.append(self.adjuster)
        return tuple(steps)

    def check(self, grid: Grid) -> None:
        """Refuse what has no meaning on this grid."""
        for step in self.steps(grid):
            step.check(grid)

    @property
    def tags(self) -> dict[str, str]:
        repairs = {"fill": self.fill, "rounded_to": self.rounded_to}
        return {
            "element": self.element.name,
            "gradients": self.estimator.name,
            "adjuster": "none" if self.adjuster is None else self.adjuster.name,
            "support": "area" if self.keeps_means else "point",
            "smooth": f"{self.smooth:g}",
            **{name: f"{value:.10g}" for name, value in repairs.items() if value},
        }
