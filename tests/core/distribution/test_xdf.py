import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from systems import cubic, liquid

import extracopularity_core as xc


def test_density_matches_numpy_overall_and_by_coordination():
    order = xc.compute(*liquid())
    measured = xc.xdf(order)
    assert_allclose(
        measured.density, np.histogram(order.extracopularity, measured.edges, density=True)[0]
    )
    for k, part in measured.by_coordination.items():
        counts, _ = np.histogram(order.extracopularity[order.coordination == k], measured.edges)
        assert_allclose(part, counts / 1000 / 0.02)


def test_pooling_equals_measuring_together():
    a, b = xc.compute(*liquid()), xc.compute(*cubic())
    together = xc.xdf(
        np.append(a.extracopularity, b.extracopularity), np.append(a.coordination, b.coordination)
    )
    assert_array_equal((xc.xdf(a) + xc.xdf(b)).counts, together.counts)
    assert_array_equal(sum(map(xc.xdf, (a, b))).counts, together.counts)
    with pytest.raises(ValueError, match="bin widths"):
        xc.xdf(a) + xc.xdf(b, bin_width=0.1)


@pytest.mark.parametrize("values", [[-1], [np.inf]])
def test_impossible_values_are_refused(values):
    with pytest.raises(ValueError, match="between 0 and 20"):
        xc.xdf(values)


def test_the_plot_stacks_up_to_the_density_and_marks_the_crystals():
    measured = xc.xdf(xc.compute(*liquid()))
    ax = measured.plot(Figure().add_subplot())
    assert_allclose(ax.patches[-1].get_data().values, measured.density)
    marks = {text.get_text(): round(text.xy[0], 3) for text in ax.texts}
    assert marks == {"fcc": 4.221, "hcp": 3.835, "bcc": 4.053, "ico": 4.696}
    assert not xc.xdf([]).plot(Figure().add_subplot()).patches
