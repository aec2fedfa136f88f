import pytest
from numpy.testing import assert_allclose

from crm_core.beyond.conic.cones import Lorentz, Orthant, Semidefinite


@pytest.mark.parametrize("cone", [Orthant(4), Lorentz(4), Semidefinite(3)])
def test_the_identities_of_the_scaling(cone, rng):
    s, z, u, v = rng.normal(size=(4, cone.size))
    s, z = cone.product(s, s), cone.product(z, z)  # Squares lie in the cone.
    point = cone.rescale(s, z)
    assert_allclose(cone.down(s), point, atol=1e-9)
    assert_allclose(cone.up(point), z, atol=1e-9)
    assert cone.down(u) @ v == pytest.approx(u @ cone.up(v))
    assert_allclose(cone.product(point, cone.divide(v)), v, atol=1e-9)
    assert cone.speed(-2 * point) == pytest.approx(2)
