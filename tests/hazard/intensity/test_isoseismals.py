import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.hazard.intensity.isoseismals import STEP_KM, isoseismals
from gridrisk.hazard.intensity.scales import convert
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import built_in, load_law
from gridrisk.io.files.reading import Reading
from tests import reference


def pattern(name, magnitude, azimuth=None, ratio=None):
    with Reading() as reading:
        event = Source(magnitude, 30, 100, 10)
        return isoseismals(load_law(name, reading), event, azimuth, ratio, reading.notes)


@pytest.mark.parametrize("law", [*reference.CIRCULAR, "tangshan"])
@pytest.mark.parametrize("magnitude", [6.0, 7.3])
def test_laws_follow_their_printed_formulas(law, magnitude):
    r = np.array([0, 1, 10, 49, 51, 300])
    found = pattern(law, magnitude).curves[0, np.round(r / STEP_KM).astype(int)]
    assert found == pytest.approx(reference.intensity(law, magnitude, r), abs=1e-9)


@pytest.mark.parametrize(
    ("magnitude", "i0", "b", "c", "d"),
    [(6, 8.5, 0, 6.13, 13), (7, 9.5, 0.005, 5.88, 15), (8, 10.6, 0.01, 4.92, 17)],
)
def test_turkey_gives_the_papers_table_10(magnitude, i0, b, c, d):
    at_50_km = pattern("turkey", magnitude).curves[0, round(50 / STEP_KM)]
    assert at_50_km == pytest.approx(i0 - 50 * b - c * np.log10(1 + 50 / d))


def test_tangshan_encloses_the_recomputed_areas_on_the_papers_ellipse():
    tangshan = pattern("tangshan", 7.8)
    axes = np.array([tangshan.semi_axes_km(level) for level in (11, 10, 9, 8, 7)])
    assert np.pi * axes.prod(axis=1) == pytest.approx([46, 334, 1677, 7693, 37523], rel=0.01)
    assert axes[:, 0] / axes[:, 1] == pytest.approx(1.182 / 0.8463, rel=1e-4)
    assert tangshan.azimuth_deg == 64.6
    assert 500 < tangshan.end_km < 550


@pytest.mark.parametrize("law", reference.CHINA)
def test_two_axis_laws_keep_their_areas_when_the_azimuth_is_unknown(law):
    long, short = reference.china_semi_axes(law, 7, 7)
    assert pattern(law, 7, azimuth=30).semi_axes_km(7) == pytest.approx((long, short), rel=1e-4)
    assert pattern(law, 7).reach_km(7) == pytest.approx(np.sqrt(long * short), rel=1e-3)


@given(st.sampled_from(sorted(built_in("attenuation"))), st.floats(4, 9.5))
def test_no_law_rises_with_distance(law, magnitude):
    table = pattern(law, magnitude, azimuth=0).table()
    assert (np.diff(table, axis=1) <= 1e-12).all()


def test_scales_convert_as_the_paper_has_them():
    assert convert(7.5, "MMI", "MSK") == 7.5
    assert convert(10.0, "MMI", "MSK") == pytest.approx(9 / 8 * 10 - 15 / 16)
    assert convert(10.0, "CSIS", "MMI") == pytest.approx(8 / 9 * 10 + 5 / 6)
