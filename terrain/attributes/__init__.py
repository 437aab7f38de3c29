"""The maps that come from derivatives, by name. A new one is a file beside this one and an entry here."""

from terrain.attributes.aspect import ASPECT
from terrain.attributes.curvature import CURVATURES
from terrain.attributes.hillshade import HILLSHADE
from terrain.attributes.slope import DZDX, DZDY, SLOPE
from terrain.model.attribute import Attribute

ATTRIBUTES: dict[str, Attribute] = {
    attribute.name: attribute for attribute in (SLOPE, ASPECT, HILLSHADE, DZDX, DZDY, *CURVATURES)
}
