"""Random links and stations: what is on the air, and what is wrong with the receiver."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from moonfix.formats.config import Options
from moonfix.formats.text import parse_time
from moonfix.hardware.simulator import Birdie, Crystal, Radar, Sound, Transceiver
from moonfix.model import MAX_DRIFT_PER_S, Instant, Site, predict
from moonfix.pipeline.synthetic import simulator

BANDS_HZ = [50.2e6, 144.1e6, 144.1e6, 301e6, 432.1e6, 432.1e6, 1296e6, 1296e6, 2320e6, 5760e6, 10_368e6]
RECEIVERS = {"locked": 0.45, "crystal": 0.2, "ground wave": 0.15, "troposcatter": 0.2}
WEAK_REFERENCE_CHANCE = 0.3  # of a station with a reference: it need not be the strongest line in the band


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def anywhere(random):
    latitude_deg = float(np.degrees(np.arcsin(random.uniform(-1, 1))))
    return Site(latitude_deg, random.uniform(-180, 180), random.uniform(0, 2000))


def draw_link(random, longest_s):
    """Options for an echo with the Moon at least 5° up at both ends, and a few of its shifts."""
    carrier_hz = float(random.choice(BANDS_HZ))
    duration_s = round(min(log_uniform(random, 400, 2400), longest_s, 400 * (10.4e9 / carrier_hz) ** 0.5))
    while True:
        rx = anywhere(random)
        tx = anywhere(random) if random.random() < 0.6 else None
        start = parse_time("2001-02-01") + timedelta(seconds=int(random.uniform(0, 25 * 3.15e7)))
        sky = predict(Instant.from_datetime(start), np.linspace(0, duration_s, 4), carrier_hz, rx, tx)
        if min(sky.tx_elevation_deg.min(), sky.rx_elevation_deg.min()) > 5:
            link = {"frequency": carrier_hz, "tx": tx, "rx": rx, "start": start, "duration": duration_s}
            return link, sky.doppler_hz


def troubled(random, link, shifts_hz, scene, strong_reference=False):
    """A source with troubles drawn at random, and their names.

    With `strong_reference`, a reference is 12 dB over any birdie, and a scattered one 6 dB over the echo.
    """
    carrier_hz, duration_s, cn0 = link["frequency"], link["duration"], scene.cn0_db_hz
    receiver = str(random.choice(list(RECEIVERS), p=list(RECEIVERS.values())))
    names, vhf = [receiver], carrier_hz < 500e6

    def perhaps(chance, name, **fields):
        nonlocal scene
        if random.random() < chance:
            scene = replace(scene, **fields)
            names.append(name)

    # A stream of its own, so that the case is otherwise the same with and without `strong_reference`.
    weak = not strong_reference and np.random.default_rng([1, scene.seed]).random() < WEAK_REFERENCE_CHANCE
    names += ["weak reference"] * (weak and receiver in ("ground wave", "troposcatter"))
    if receiver != "locked":
        warm_up = random.normal(0, 0.1), log_uniform(random, 400, 2000)
        crystal = Crystal(*warm_up, log_uniform(random, 0.002, 0.02), log_uniform(random, 600, 3000))
        scene = replace(scene, ppm=random.normal(0, 0.5), crystal=crystal)
    if receiver == "ground wave":
        scene = replace(scene, reference_cn0_db_hz=random.uniform(35, 65))
        losses = tuple((at_s, random.uniform(0.02, 0.5)) for at_s in random.uniform(90, duration_s, 4))
        perhaps(0.2 * (scene.keying_s is None), "lost samples", lost_unmarked=losses)
    if receiver == "troposcatter":
        spread_hz = random.uniform(0.7e-9, 3e-9) * carrier_hz
        strength = max(cn0, 22 + 5 * np.log10(carrier_hz / 144e6)) + random.uniform(6, 15) - 9 * weak
        scene = replace(scene, reference_cn0_db_hz=strength, reference_spread_hz=spread_hz)
    if "lost samples" not in names:
        perhaps(0.3 * (carrier_hz == 144.1e6), "radar", radar=Radar(), keying_s=None, cn0_db_hz=max(cn0, 20))
    perhaps(0.3 * vhf, "Faraday", faraday_s=log_uniform(random, 600, 2400))
    perhaps(0.35 * vhf, "meteors", meteors_per_hour=random.uniform(30, 200))
    perhaps(0.35 * vhf, "aircraft", aircraft_per_hour=random.uniform(4, 15))
    reference_db_hz = scene.reference_cn0_db_hz
    birdies = tuple(
        Birdie(
            shifts_hz[0] + random.normal(0, 1.5e-7 * carrier_hz),
            min(
                cn0 + random.uniform(-5, 15), reference_db_hz - 12 if reference_db_hz and not weak else np.inf
            ),
            random.uniform(-0.7, 0.3) * MAX_DRIFT_PER_S * carrier_hz,
            log_uniform(random, 0.01, 0.05) * np.sqrt(carrier_hz / 301e6),
        )
        for _ in range(random.integers(1, 4))
    )
    perhaps(0.35, "birdies", birdies=birdies)
    perhaps(0.08, "no echo", cn0_db_hz=None)

    if reference_db_hz is None and carrier_hz < 2e9 and random.random() < 0.25:
        return sound(random, link, shifts_hz - scene.ppm * 1e-6 * carrier_hz, scene), [*names, "transceiver"]
    # The band is wide enough for the crystal's moves, the birdies and the aircraft.
    lines_hz = np.append(shifts_hz, [0.0] * (reference_db_hz is not None)) - scene.ppm * 1e-6 * carrier_hz
    rate_hz = 100 * np.ceil(1.1 * (np.ptp(lines_hz) + 1.4e-6 * carrier_hz + 500) / 100)
    middle_hz = np.mean([lines_hz.min(), lines_hz.max()])
    aside_hz = np.copysign(40 + 3e-7 * carrier_hz, middle_hz - lines_hz[-1])  # of a reference, for a DC spike
    tuning = {"center": carrier_hz + round(middle_hz + aside_hz), "rate": rate_hz}
    return simulator(Options.of(link | tuning | {"datatype": "cf32_le"}), scene), names


def sound(random, link, shifts_hz, scene):
    """The operator has put the echo somewhere in the filter."""
    width_hz = min(np.ptp(shifts_hz) + log_uniform(random, 400, 2400), 2400)
    low_hz = random.uniform(300, 2701 - width_hz)
    at_hz = low_hz + width_hz / 2 + random.uniform(-0.25, 0.25) * (width_hz - np.ptp(shifts_hz))
    dial_hz = link["frequency"] + round(np.mean([shifts_hz.min(), shifts_hz.max()]) - at_hz)
    transceiver = Transceiver(
        (low_hz, low_hz + width_hz),
        log_uniform(random, 0.2, 2) if random.random() < 0.7 else None,
        log_uniform(random, 0.03, 1),
        float(random.choice([50, 60])),
    )
    tuning = {"center": dial_hz, "rate": 6000, "datatype": "cf32_le"}
    return Sound(simulator(Options.of(link | tuning), scene), transceiver, scene.seed)
