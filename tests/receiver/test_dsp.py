"""Each shared operation against theory."""

import numpy as np
import pytest
from scipy import stats

from moonfix.model.line_shape import bell, disc
from moonfix.receiver.acquisition.waterfall import strongest, sums_along
from moonfix.receiver.dsp.cfar import gamma_threshold, mean_over_median, normal_sigmas, normal_threshold
from moonfix.receiver.dsp.noise import noise_floor, passband_floor
from moonfix.receiver.dsp.spectrogram import dechirped, periodogram
from moonfix.receiver.estimation.shape import BELL_RATIO, fewest_bells, ladder


@pytest.mark.parametrize("shape", [2, 10, 200])
@pytest.mark.parametrize("width", [77, 410])
def test_the_floor_of_noise_is_its_mean_power(shape, width):
    power = np.random.default_rng(shape).gamma(shape, 3 / shape, 40_000)
    assert noise_floor(power, width).mean() * mean_over_median(shape) == pytest.approx(3, rel=0.025)


def test_the_floor_follows_a_slope_of_a_decibel_a_bin_and_ignores_a_line():
    slope = 10 ** (np.clip(np.arange(400) - 150, 0, 60) / 10).astype(np.float32)
    spectrum = slope.copy()
    spectrum[50:53] = spectrum[300:303] = 1e9
    assert np.abs(10 * np.log10(noise_floor(spectrum, 77) / slope)).max() < 2


def test_a_gain_control_is_told_from_the_passband():
    random, passband = np.random.default_rng(0), np.where(abs(np.arange(2000) - 1000) < 600, 1, 1e-9)
    gains = random.uniform(0.2, 5, 40)
    levels, _, floor = passband_floor(gains[:, None] * passband * random.gamma(20, 1 / 20, (40, 2000)), 100)
    assert np.std(levels / gains) < 0.03 * np.mean(levels / gains)
    assert floor[:300].max() == pytest.approx(1e-4 * floor.max())  # a stop band is not lifted to the noise


@pytest.mark.parametrize("shape", [4, 30, 1000])
def test_thresholds_are_those_of_the_gamma_and_normal_distributions(shape):
    over_noise = gamma_threshold(1e-3, 500, shape)
    assert stats.gamma.sf(over_noise * shape, shape) == pytest.approx(2e-6)
    assert stats.norm.sf(normal_threshold(1e-3, 500)) == pytest.approx(2e-6)
    assert normal_sigmas(over_noise, shape) == pytest.approx(stats.norm.isf(2e-6), abs=0.1)


def test_a_dechirped_sweep_has_all_its_power_in_one_bin():
    seconds = np.arange(1000) / 100
    cycles = 1e6 + 7 * seconds - 0.9 * seconds**2
    tone = dechirped(np.exp(2j * np.pi * (cycles + 0.5 * seconds)).astype(np.complex64), cycles)
    assert periodogram(tone, 1000).argmax() == 500 + 5
    assert periodogram(tone, 4000, np.array([20, 24])) == pytest.approx([1000**2, 0], abs=10)


def test_sums_along_paths_equal_the_plain_sums():
    random = np.random.default_rng(0)
    cells, rows, columns = (
        random.random((9, 30), np.float32),
        random.integers(9, size=(6, 4)),
        random.integers(-8, 8, (6, 4)),
    )
    padded = np.pad(cells, ((0, 0), (8, 8)))
    plain = np.array(
        [
            sum(padded[r, 8 + c :][:30] for r, c in zip(*each, strict=True))
            for each in zip(rows, columns, strict=True)
        ]
    )
    assert sums_along(cells, rows, columns, 30) == pytest.approx(plain, abs=1e-5)
    assert strongest(cells, rows, columns, 30)[0] == pytest.approx(plain.max(axis=0), abs=1e-5)


def test_the_shape_s_fit_finds_a_bell_and_invents_no_spike():
    x = np.linspace(0, 1, 200)
    sigmas, truth = ladder(0.005, 0.5, BELL_RATIO), 1 + 20 * bell(x, 0.1)
    atoms = np.vstack([bell(x, sigmas[:, None]), np.ones(200)])
    first, amounts, _ = fewest_bells(
        atoms, truth * np.random.default_rng(0).gamma(100, 0.01, 200), np.full(200, 100.0)
    )
    assert sigmas[first] > 0.05
    assert amounts @ atoms[first:] == pytest.approx(truth, rel=0.12)


def test_the_disc_is_the_spectrum_of_an_evenly_bright_moon():
    across, up = np.random.default_rng(0).uniform(-1, 1, (2, 400_000))
    counts, edges = np.histogram(across[np.hypot(across, up) < 1], 20, (-1, 1))
    assert counts / 20_000 == pytest.approx(disc((edges[1:] + edges[:-1]) / 2, 1.0), abs=0.03)
