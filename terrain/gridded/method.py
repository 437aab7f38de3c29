"""How a surface is fitted to a grid: the user's choices, checked against each other."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from terrain.errors import OptionError, choose
from terrain.grid.grid import Grid
from terrain.grid.numbers import number
from terrain.kernels.elements import ELEMENTS
from terrain.kernels.elements.element import Element
from terrain.strategies.bounded import Bounded
from terrain.strategies.lookup import find, name_of
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.strategies.registry import ADJUSTERS, ESTIMATORS
from terrain.strategies.weighted import StencilEstimator

METHOD_OPTIONS = ("element", "gradients", "adjuster", "support", "smooth")
SUPPORTS = {"point": False, "area": True}
_WIDEST_SMOOTHING = 100


@dataclass(frozen=True)
class Method:
    element: Element
    estimator: GradientEstimator
    adjuster: Adjuster | None = None
    keeps_means: bool = False
    smooth: float = 0.0

    @classmethod
    def choose(
        cls, element: Any = None, gradients: Any = None, adjuster: Any = None, support: Any = None, smooth: Any = None
    ) -> Method:
        """From names or objects. None stands for the default."""
        element = choose("element", "sibson" if element is None else element, ELEMENTS)
        gradients = "quadrature" if gradients is None else gradients
        estimator = find("gradient estimator", gradients, ESTIMATORS, "terrain.gradients", "gradients")
        _check_halo(estimator, may_be_none=False)
        keeps_means = choose("support", "point" if support is None else support, SUPPORTS)
        if adjuster is not None:
            adjuster = find("adjuster", adjuster, ADJUSTERS, "terrain.adjusters", "adjust")
            _check_halo(adjuster, may_be_none=True)
            if keeps_means:
                raise OptionError(
                    f"support='area' cannot be combined with the adjuster {name_of(adjuster)}: to keep the mean of a "
                    "summit's pixel, the surface must rise above it; drop one of the two."
                )
            if adjuster in ADJUSTERS.values():
                adjuster = adjuster.for_element(element)
        return cls(element, estimator, adjuster, keeps_means, number("smooth", smooth or 0, 0, _WIDEST_SMOOTHING))

    @property
    def is_local(self) -> bool:
        return self.adjuster is None or self.adjuster.halo is not None

    @property
    def is_bounded(self) -> bool:
        return isinstance(self.adjuster, Bounded)

    @property
    def tags(self) -> dict[str, str]:
        return {
            "element": self.element.name,
            "gradients": name_of(self.estimator),
            "adjuster": "none" if self.adjuster is None else name_of(self.adjuster),
            "support": "area" if self.keeps_means else "point",
            "smooth": f"{self.smooth:g}",
        }

    def check(self, grid: Grid) -> None:
        """Refuse what has no meaning on an uneven grid."""
        if grid.is_even:
            return
        if self.keeps_means:
            raise OptionError("support='area' needs evenly spaced pixels, and these are not; use support='point'.")
        if isinstance(self.estimator, StencilEstimator) and self.estimator.uneven_rule is None:
            raise OptionError(
                f"The {self.estimator.name} estimator needs evenly spaced pixels, and these are not; "
                "use quadrature or chui-he."
            )


def _check_halo(strategy: Any, may_be_none: bool) -> None:
    halo = getattr(strategy, "halo", -1)
    if not (may_be_none if halo is None else isinstance(halo, Integral) and int(halo) >= 0):
        raise OptionError(
            f"The strategy {name_of(strategy)} needs an attribute halo: how many nodes away it looks, such as 1."
        )
