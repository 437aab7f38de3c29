"""How a surface is fitted to a grid: the user's choices, checked against each other, and the order of the steps."""

from __future__ import annotations

from terrain.errors import OptionError, choose
from terrain.grid.grid import Grid
from terrain.gridded.area_support import AT_POINTS, Apertures, AreaSupport
from terrain.kernels.elements.element import ELEMENTS, Element
from terrain.model.raster import Raster
from terrain.model.step import Step
from terrain.options.keywords import Fit
from terrain.records import record
from terrain.strategies.estimator import Differentiation, Estimator
from terrain.strategies.plug_ins import find_adjuster, find_estimator


@record
class Method:
    element: Element
    estimator: Estimator
    adjuster: Step | None = None
    keeps_means: bool = False
    smooth: float = 0.0
    fill: int = 0
    rounded_to: float = 0.0

    @classmethod
    def of(cls, fit: Fit) -> Method:
        chosen = choose("element", fit.element, ELEMENTS)
        estimator = find_estimator(fit.gradients).for_element(chosen)
        keeps_means = fit.support == "area"
        if keeps_means:
            estimator = estimator.for_means()
        adjustment = None
        if fit.adjuster is not None:
            adjustment = find_adjuster(fit.adjuster)
            if keeps_means:
                raise OptionError(
                    f"support='area' cannot be combined with the adjuster {adjustment.name}: to keep the mean of a "
                    "summit's pixel, the surface must rise above it; drop one of the two."
                )
            adjustment = adjustment.for_element(chosen)
        return cls(chosen, estimator, adjustment, keeps_means, fit.smooth, fit.fill, fit.rounded_to)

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
            from terrain.gridded.unrounding import Unrounding

            steps.append(Unrounding(self.rounded_to))
        if self.smooth:
            from terrain.gridded.smoothing import Smoothing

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
