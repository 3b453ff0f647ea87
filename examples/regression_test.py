"""Hold a tracker of your own to a limit in hertz, and then to a limit on the map. The echo is seeded."""

import numpy as np

import moonfix


def my_tracker(samples, rate_hz):
    """The seconds and the frequency of the highest bin, in frames of 2 s."""
    size = round(2 * rate_hz)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    peaks = np.abs(np.fft.fft(frames * np.hanning(size))).argmax(axis=1)
    return 2.0 * np.arange(len(frames)) + 1.0, np.fft.fftfreq(size, 1 / rate_hz)[peaks]


truth = moonfix.Site(40.612, -3.704, 700)
echo = moonfix.simulate(frequency=432e6, rx=truth, start="2025-03-08T17:30Z", duration=900, cn0=30, seed=1)
seconds, from_center_hz = my_tracker(echo.samples(), echo.facts.sample_rate_hz)
doppler_hz = from_center_hz + echo.facts.center_hz - 432e6
assert np.median(np.abs(doppler_hz - echo.doppler_hz(seconds))) < 0.6

start = moonfix.Instant.of(echo.facts.start)
rows = tuple(moonfix.Measurement(start + t, hz) for t, hz in zip(seconds, doppler_hz, strict=True))
fix = moonfix.fix(moonfix.Track(rows, 432e6), height=700, hemisphere="north")
assert fix.site.distance_to_m(truth) < 60_000
