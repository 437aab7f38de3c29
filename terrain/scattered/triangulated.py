"""A surface on a triangulation of scattered points."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from terrain.errors import InputError, OptionError
from terrain.grid.grid import Floats, Grid
from terrain.kernels.elements.element import Element, Patch
from terrain.kernels.elements.powell_sabin import POWELL_SABIN
from terrain.kernels.points.patches import Patchwork, evaluate
from terrain.model.field import PLANE_COUNTS, Field
from terrain.model.meaning import Meaning
from terrain.model.surface import FittedSurface
from terrain.scattered import vertex_splines
from terrain.scattered.fields import field_on_points
from terrain.scattered.point_gradients import point_hessians
from terrain.scattered.samples import as_floats
from terrain.scattered.triangulation import Triangulation
from terrain.threads import for_each

if TYPE_CHECKING:
    import xarray as xr
    from scipy.sparse import csr_array

_TERM_NAMES = ("elevation", "dzdx", "dzdy", "d2zdx2", "d2zdxdy", "d2zdy2")
# Points for one thread. The engine's tiles are no larger, so its own threads start no more.
_TASK = 2**19
# A map's slope is not corrected by less than this share of the typical one, so smooth ground keeps its exact slopes.
_SLACK = 0.5


class TriangulatedSurface(FittedSurface):
    """What `fit_points` returns. Beyond any surface, it has `triangles`, `edges` and `basis`."""

    def __init__(
        self,
        mesh: Triangulation,
        terms: Floats,
        element: Element,
        patch: Patch,
        method: dict[str, str],
        meaning: Meaning,
        *,
        leans: Floats | None = None,
        unrestrained: Floats | None = None,
        threads: int | None = None,
    ) -> None:
        """`terms` has a row (z, z_x, z_y) for each point, in the mesh's frame, and perhaps the Hessian after it.

        If an adjuster keeps the surface within the heights' range, `unrestrained` are the gradients that it was given.
        """
        heights = terms[:, 0]
        self.crs = mesh.samples.crs
        self.bounds = mesh.bounds
        self.dtype = mesh.samples.dtype
        self.tags = method
        self.meaning = meaning
        self.relief = float(np.ptp(heights))
        self._mesh = mesh
        self._given = terms
        self._element = element
        self._patch = patch
        self._leans = leans
        self._threads = threads
        self._range = (heights.min(), heights.max()) if unrestrained is not None else None
        self._unrestrained = unrestrained if element.order > 0 else None
        if element.order == 2:
            self._own = self._with_hessians
        else:
            self._own = np.ascontiguousarray(terms[:, : PLANE_COUNTS[element.order]])

    @cached_property
    def spacing(self) -> tuple[float, float]:  # type: ignore[override]
        return self._mesh.spacing

    @cached_property
    def _typical_slope(self) -> float:
        """Per map unit."""
        gradients = self._given[:, 1:3] * self._mesh.samples.frame.scale
        return float(np.median(np.hypot(*gradients.T)))

    @cached_property
    def _with_hessians(self) -> Floats:
        if self._given.shape[1] == len(_TERM_NAMES):
            return self._given
        return np.hstack([self._given, point_hessians(self._mesh, self._given[:, 1:], self._unrestrained)])

    @property
    def nodes(self) -> xr.Dataset:
        """Elevation, dzdx and dzdy along `node`, in the order of the input; the C2 element adds second derivatives.

        The `node` coordinate is each point's index in the input. Skipped rows and later repeats are absent.
        """
        import xarray as xr

        mesh = self._mesh
        points = mesh.point_of_node
        terms = self._own if self._element.order else self._given[:, :3]
        on_map = terms[points] * mesh.samples.frame.per_map_unit(terms.shape[1])
        columns = on_map.T.astype(self.dtype, order="C")
        places = {"x": ("node", mesh.samples.x[points]), "y": ("node", mesh.samples.y[points])}
        variables = {name: ("node", column) for name, column in zip(_TERM_NAMES, columns, strict=False)}
        return xr.Dataset(variables, {"node": mesh.row_of_point[points], **places}, dict(self.tags))

    @property
    def triangles(self) -> NDArray[np.intp]:
        """Three positions in `nodes` for each triangle, anticlockwise."""
        return self._mesh.node_of_point[self._mesh.triangles]

    @property
    def edges(self) -> NDArray[np.intp]:
        """Two positions in `nodes` for each edge, the smaller first, in sorted order."""
        return self._mesh.edges.nodes.copy()

    def basis(self, x: ArrayLike, y: ArrayLike, *, edges: bool | None = None) -> csr_array:
        """The vertex splines at any points, as a sparse matrix with a row for each. A row outside is empty.

        With n nodes, columns 0 to n - 1 multiply `nodes.elevation`, the next n `dzdx` and the next n `dzdy`.
        `linear` has the first block only, and `alfeld-barnhill` three more for its second derivatives.
        They make up the free surface, which is the one that is fitted with `adjuster=None`.

        Args:
            edges: Whether to span the whole Powell–Sabin space, with a last block for the normal derivatives on
                `edges`. By default, only if the surface was fitted with `normal_derivatives`.
        """
        if edges and self._element != POWELL_SABIN:
            raise OptionError(f"Only powell-sabin has basis functions on edges, not {self._element.name}.")
        try:
            xs, ys = np.broadcast_arrays(as_floats("x", x), as_floats("y", y))
        except ValueError as error:
            raise InputError(f"x and y must be numbers that broadcast together: {error}") from error
        if edges is None:
            edges = self._leans is not None
        return vertex_splines.basis(self._mesh, self._element, xs.flatten(), ys.flatten(), bool(edges))

    def field(self, target: Grid, order: int) -> Field:
        samples = self._mesh.samples
        slack = _SLACK * self._typical_slope if self._unrestrained is not None and order > 0 else None
        return field_on_points(self, samples.x, samples.y, target, order, slack)

    def evaluate(self, x: Floats, y: Floats, order: int) -> Floats:
        return self._evaluate_terms(self._own, x, y, order, blends_hessians=False)

    def evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> Floats:
        if order < 2 or self._element.continuity >= 2:
            return self.evaluate(x, y, order)
        return self._evaluate_terms(self._with_hessians, x, y, order, blends_hessians=True)

    def _evaluate_terms(self, terms: Floats, x: Floats, y: Floats, order: int, blends_hessians: bool) -> Floats:
        frame = self._mesh.samples.frame
        patchwork = Patchwork(self._mesh.locator, self._patch, terms, self._leans, frame.scale, blends_hessians)
        out = np.empty((PLANE_COUNTS[order], x.size), self.dtype)

        def fill(start: int) -> None:
            part = slice(start, start + _TASK)
            # One kind of array means one compiled kernel.
            xs, ys = (np.require(axis, np.float64, ["C", "W", "E"]) for axis in frame.place(x[part], y[part]))
            evaluate(patchwork, xs, ys, out[:, part])
            if self._range is not None:  # Only rounding can leave the range.
                np.clip(out[0, part], *self._range, out=out[0, part])

        for_each(fill, range(0, x.size, _TASK), self._threads)
        return out

    def _describe_nodes(self) -> str:
        return f"{self._mesh.x.size:,} points and {len(self._mesh.triangles):,} triangles"
