"""Every set. Each acts on the last axis, so a stack of points costs one call."""

from crm_core.sets.affine import Affine
from crm_core.sets.base import ClosedSet, Constraint, Projection
from crm_core.sets.convex import Ellipsoid, L1Ball, PSDCone, Simplex
from crm_core.sets.derived import On
from crm_core.sets.nonconvex import LowRank, Sparse
from crm_core.sets.product import Diagonal, Product
from crm_core.sets.rows import HalfSpaces, Slabs
from crm_core.sets.simple import Ball, Box, HalfSpace, Hyperplane, SecondOrderCone, Sphere
from crm_core.sets.sublevel import Sublevel

__all__ = [
    "Affine",
    "Ball",
    "Box",
    "ClosedSet",
    "Constraint",
    "Diagonal",
    "Ellipsoid",
    "HalfSpace",
    "HalfSpaces",
    "Hyperplane",
    "L1Ball",
    "LowRank",
    "On",
    "PSDCone",
    "Product",
    "Projection",
    "SecondOrderCone",
    "Simplex",
    "Slabs",
    "Sparse",
    "Sphere",
    "Sublevel",
]
