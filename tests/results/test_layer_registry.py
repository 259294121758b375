import numpy as np
import pytest

from gridrisk.hazard.site.liquefaction import risk_class
from gridrisk.results import layer_registry

NAMES = [*(name for name, entry in layer_registry.LAYERS.items() if entry.style), "deaths_p15"]


def labels(style, values):
    return [style.legend[index].label.en for index in style.classify(np.array(values))]


def lightness(colour):
    """CIE luminance of an sRGB colour."""
    rgb = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255
    return ((rgb + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]


def test_intensity_rounds_as_exposure_does_and_has_shakemaps_colours():
    style = layer_registry.style("intensity")
    assert labels(style, [0.2, 6.499, 6.5, 7.49, 13]) == ["I", "VI", "VII", "VII", "XII"]
    colours = {each.label.en: tuple(bytes.fromhex(each.colour[1:])) for each in style.classes}
    assert (colours["V"], colours["VIII"], colours["X"]) == (
        (122, 255, 147),
        (255, 145, 0),
        (200, 0, 0),
    )


def test_pl_has_the_classes_that_the_site_verb_reports():
    values = [0, 1e-3, 5, 5.01, 15, 15.01, 100]
    found = [label.partition(": ")[2] for label in labels(layer_registry.style("pl"), values)]
    assert found == [risk_class(value) for value in values]


def test_a_score_is_classed_by_its_mean_rank():
    style = layer_registry.style("risk_score", total_weight=9)
    assert labels(style, [0, 1, 9, 10, 63]) == ["0", "1 – 9", "1 – 9", "10 – 18", "55 – 63"]


@pytest.mark.parametrize("name", NAMES)
def test_classes_can_be_told_apart(name):
    style = layer_registry.style(name, scenarios=["a", "b"])
    assert (np.diff([each.upper for each in style.classes]) > 0).all()
    assert len({each.colour for each in style.legend}) == len(style.legend)
    assert style.legend[style.classify(np.array([np.nan]))[0]] is style.unknown
    if not style.named and name != "intensity":
        # A ramp that only darkens, or only lightens, reads the same without colour vision.
        steps = np.diff([lightness(each.colour) for each in style.classes if each.colour])
        assert (steps < 0).all() or (steps > 0).all()
