import numpy as np
import pytest
from numpy.testing import assert_allclose
from results import SUPPORTS, axis, code, flags, grid, keys, lines, results, texts

import sweep


def bars(supports=True):
    """Modes of sin(n π x / 2), with a pin at the base and a spring at the top."""
    mode, x = axis("mode", [1, 2, 3]), axis("x", np.linspace(0, 1, 21))
    dataset = results(2.5 * mode**2, shape=np.sin(np.pi * mode * x / 2))
    if supports:
        kinds = np.array([code(word, SUPPORTS) for word in ("pinned", "spring", "none")], "uint8")
        dataset["support_position"] = ("support", [0, 1, np.nan])
        dataset["support_kind"] = ("support", kinds, flags(SUPPORTS))
    return dataset


def test_each_bar_stands_on_its_supports_above_its_load():
    figure = sweep.plot(bars(), kind="shapes")
    axes = figure.axes[0]
    drawn = zip(*(lines(axes, name) for name in ("shape", "pinned", "spring")), strict=True)
    for n, (bar, (pin,), (spring,)) in enumerate(drawn, 1):
        sway, x = bar[:, 0] - bar[0, 0], bar[:, 1]
        assert_allclose(sway / abs(sway).max(), np.sin(np.pi * n * x / 2), atol=1e-12)
        assert_allclose([pin, spring], bar[[0, -1]])
    captions = [text.get_text() for text in axes.get_xticklabels()]
    assert captions == ["mode = 1\n2.5", "mode = 2\n10", "mode = 3\n22.5"]
    assert keys(figure) == ["pinned", "spring"]


def test_a_store_without_supports_is_drawn_without_them():
    figure = sweep.plot(bars(supports=False))
    assert len(lines(figure.axes[0], "shape")) == 3
    assert keys(figure) == []


def test_a_mode_that_is_not_solved_says_so_and_has_no_curve():
    dataset = bars()
    dataset.status.values[1] = code("unresolved")
    figure = sweep.plot(dataset, kind="shapes")
    assert np.isnan(lines(figure.axes[0], "shape")[1][:, 0]).all()
    assert {"unresolved", "mode = 2\n"} <= set(texts(figure))


def test_shapes_need_the_output():
    with pytest.raises(sweep.InputError, match=r'outputs = \["shape"\]'):
        sweep.plot(grid(a=3), kind="shapes")
