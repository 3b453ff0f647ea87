"""Compiled kernels against their plain versions."""

import numpy as np
import pytest
from scipy.signal import welch

from moonfix.receiver.dsp.spectrogram import power_spectrum
from moonfix.receiver.estimation.shape import mix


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


@pytest.mark.parametrize(("frame", "padding"), [(64, 1), (50, 4), (1000, 1)])
def test_the_power_spectrum_equals_welch_s(frame, padding):
    samples = np.random.default_rng(1).standard_normal(2000, np.float32).view(np.complex64)
    hann = np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2
    plain = welch(samples, window=hann, nfft=frame * padding, detrend=False, return_onesided=False)[1]
    assert power_spectrum(samples, frame, padding) == pytest.approx(plain, rel=1e-3)
