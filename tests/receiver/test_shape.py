import numpy as np
import pytest

from moonfix.receiver.refinement.shape import mix


def test_the_compiled_fit_equals_the_plain_version():
    random = np.random.default_rng(0)
    atoms, observed, counts = (
        random.random((3, 4, 5, 37)),
        1e-9 * random.gamma(9, size=37),
        9 + np.arange(37.0),
    )
    atoms[0, 0, 2] = 0
    amounts = mix(atoms, observed, counts, 0)[0]
    for _ in range(40):
        model = np.einsum("...j,...jk->...k", amounts, atoms)
        over, under = (
            np.einsum("...jk,...k->...j", atoms, counts / model * x) for x in (observed / model, 1)
        )
        amounts = amounts * over / np.maximum(under, 1e-300)
    assert mix(atoms, observed, counts, 40)[0] == pytest.approx(amounts, rel=1e-9, abs=0)
