"""What the entries of the matrices are, by `fmri.edges`: their name, and the kind that fits."""

from typing import NamedTuple

from geomixed.fmri.settings import Fmri
from geomixed.kinds._edges import EdgeMatrices
from geomixed.kinds.correlation import Correlations
from geomixed.spaces import Edges


class EdgeMeasure(NamedTuple):
    noun: str
    space: Edges | None  # None for correlation matrices, which are fitted whole
    from_series: bool = True

    @property
    def label(self) -> str:
        return self.noun[0].upper() + self.noun[1:]


EDGES = {
    "correlation": EdgeMeasure("correlation", None),
    "partial": EdgeMeasure("partial correlation", Edges(-1.0, 1.0)),
    "fisher_z": EdgeMeasure("Fisher z value", Edges()),
    "weights": EdgeMeasure("weight", Edges(0.0), from_series=False),
    "signed": EdgeMeasure("signed weight", Edges(), from_series=False),
}


def kind_for(settings: Fmri) -> Correlations | EdgeMatrices:
    space = EDGES[settings.edges].space
    return EdgeMatrices.of(space) if space else Correlations(alpha=settings.alpha)
