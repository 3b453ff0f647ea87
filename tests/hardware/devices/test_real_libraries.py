"""Each adapter through its real library. The stand-ins play noise, so each piece shows its place."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from moonfix.errors import DeviceError, InputError
from moonfix.hardware.devices import RadioOptions
from tests.hardware.devices import standins
from tests.hardware.devices.listener import listen, listing
from tests.hardware.devices.standins import ADAPTERS, Tape

pytestmark = pytest.mark.system

START = datetime(2026, 3, 1, 21, 30, tzinfo=UTC)
GRAVES = RadioOptions(carrier_hz=143.05e6, band_hz=15e3)
QUICK = replace(GRAVES, start=START)
RATE_HZ = 960e3
SDRPLAY = "soapy://driver=sdrplay"

# Far enough apart that each gap is measured before the next fault comes.
FAULTS = {
    "rtlsdr": ("rtlsdr", (), [("timeouts", 0, 0.5), ("stall", 2, 0.6), ("loss", 4, 0.4), ("unplug", 9, 1)]),
    "rtl_tcp": ("rtl_tcp", (), [("timeouts", 0, 0.5), ("stall", 3, 0.6), ("loss", 5, 0.4), ("drop", 10, 0)]),
    "rtl_tcp unplugged": ("rtl_tcp", (), [("unplug", 3, 1)]),
    "soapy": ("soapy", (), [("timeouts", 0, 0.5), ("stall", 2, 0.6), ("loss", 4, 0.4), ("unplug", 9, 1)]),
    "soapy overflow": ("soapy", (), [("overflow", 3, 0.3)]),
    "soapy status": ("soapy", ("status",), [("overflow", 3, 0.01)]),
}


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    path = tmp_path_factory.mktemp("tape") / "noise.cu8"
    path.write_bytes(np.random.default_rng(4).bytes(2 * round(30 * RATE_HZ)))
    return path


@pytest.fixture(scope="module")
def nights(noise, tmp_path_factory):
    """Faults need real time, so all the scripts are played at once."""
    options = replace(GRAVES, sample_rate_hz=RATE_HZ)
    with ExitStack() as stack, ThreadPoolExecutor(len(FAULTS)) as pool:
        runs = {}
        for name, (adapter, traits, faults) in FAULTS.items():
            tape = Tape(noise, faults=tuple(faults), traits=traits)
            radio = stack.enter_context(standins.radio(adapter, tmp_path_factory.mktemp("night"), tape))
            runs[name] = radio, pool.submit(listen, radio, options, 13)
    return runs


def places_on_tape(blocks, tape):
    """Each block, with the index that its samples have on the tape."""
    at = 0
    for block in blocks:
        if len(block.samples) >= 8:
            at = tape.index(block.samples[:8].tobytes(), at)
            assert at % 2 == 0
            yield block, at // 2


@pytest.mark.parametrize("name", FAULTS)
def test_faults_leave_every_sample_at_its_right_time(name, nights, noise):
    radio, run = nights[name]
    heard, kinds = run.result(), [fault[0] for fault in FAULTS[name][2]]
    places = list(places_on_tape(heard.blocks, noise.read_bytes()))
    first_place = places[0][1]
    for block, place in places:
        assert abs(block.first_index - (place - first_place)) / RATE_HZ <= 3 * block.time_sigma_s < 0.3
    began_s = float(radio.told("began")[0]) + sum(map(float, radio.told("late"))) + first_place / RATE_HZ
    assert heard.facts.start.timestamp() == pytest.approx(began_s, abs=0.1)
    reconnections = kinds.count("unplug") + kinds.count("drop")
    gaps = reconnections + kinds.count("loss") + kinds.count("overflow")
    assert sum(block.lost_before for block in heard.blocks) == gaps
    assert heard.blocks[-1].tuning == heard.counters.reconnections == reconnections
    assert heard.counters.overruns == 0
    assert sum("was lost" in warning for warning in heard.warnings) == gaps


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_a_fast_tape_arrives_whole_and_dated_with_default_settings(adapter, noise, tmp_path):
    with standins.radio(adapter, tmp_path, Tape(noise, speed=100)) as radio:
        heard = listen(radio, QUICK, 60)
    facts = heard.facts
    assert facts.live
    assert (facts.frequency_basis, facts.frequency_sigma_ppm) == ("crystal", 25 if adapter == "soapy" else 40)
    assert facts.sample_rate_hz == float(radio.told("rate")[-1]) == (250e3 if adapter == "soapy" else 240e3)
    assert facts.center_hz == float(radio.told("center")[-1])
    assert 20e3 < GRAVES.carrier_hz - facts.center_hz < 0.4 * facts.sample_rate_hz - 15e3
    samples = np.concatenate([block.samples for block in heard.blocks]).tobytes()
    skipped = round((facts.start - START).total_seconds() * facts.sample_rate_hz)
    assert noise.read_bytes().startswith(samples, 2 * skipped)
    assert heard.blocks[-1].end_index == len(samples) // 2 >= 60 * facts.sample_rate_hz
    assert heard.warnings == []


def test_a_dongle_by_serial_gets_its_settings_and_is_left_safe(noise, tmp_path):
    options = replace(QUICK, sample_rate_hz=1e6, center_hz=143_000_123, gain_db=31, bias_tee=True, ppm=2.5)
    with standins.radio("rtlsdr", tmp_path, Tape(noise)) as radio:
        heard = listen(radio, options, 0.1, address="rtlsdr://00000042")
    assert heard.facts.sample_rate_hz == pytest.approx(1_000_000.026491 * 1.0000025, abs=1e-5)
    assert heard.facts.center_hz == pytest.approx(143_000_123 * 1.0000025, abs=1e-5)
    assert heard.blocks[0].samples.dtype == np.uint8
    assert heard.warnings == ["The gain is 29.7 dB, the nearest this radio has to 31 dB."]
    assert (radio.told("dithering"), radio.told("ppm")) == (["0"], [])
    assert radio.told("bias_tee") == radio.told("open") == ["1", "0"]


def test_soapy_settings_are_read_back(noise, tmp_path):
    options = replace(QUICK, sample_rate_hz=500_400, center_hz=143_000_004, gain_db=99, bias_tee=True)
    options = replace(options, channel=1, antenna="RX2", clock_source="external", locked=True)
    with standins.radio("soapy", tmp_path, Tape(noise)) as radio:
        heard = listen(radio, options, 0.1)
    assert (heard.facts.sample_rate_hz, heard.facts.center_hz) == (500e3, 143e6)
    assert len(heard.warnings) == 3
    told = [
        radio.told(name) for name in ("channel", "antenna", "clock", "automatic_gain", "bias_tee", "open")
    ]
    assert told == [["1"], ["RX2"], ["external"], ["0"], ["true", "false"], ["1", "0"]]


def test_a_dongle_s_if_gain_is_fixed_where_its_library_can(noise, tmp_path):
    with standins.radio("rtlsdr", tmp_path, Tape(noise)) as radio:
        heard = listen(radio, replace(QUICK, carrier_hz=9e6), 0.1)
        assert (radio.told("tuner_if_mode"), radio.told("direct_sampling")) == (["10008"], ["2"])
        assert "Below 24 MHz" in heard.warnings[0]
        radio.environment["LD_LIBRARY_PATH"] = standins.librtlsdr("-DWITHOUT_IF_MODE")
        assert listen(radio, QUICK, 0.1).blocks
        assert radio.told("tuner_if_mode") == ["10008"]


def test_an_airspy_s_tuner_step_remains_when_it_is_locked(noise, tmp_path):
    with standins.radio("soapy", tmp_path, Tape(noise)) as radio:
        facts = listen(
            radio, replace(QUICK, carrier_hz=1296e6, locked=True), 0.1, "soapy://driver=airspy"
        ).facts
    assert facts.frequency_basis == "locked"
    assert facts.center_sigma_hz == pytest.approx(191 / 12**0.5, rel=0.01)


def test_more_gain_on_an_sdrplay_is_less_reduction(noise, tmp_path):
    with standins.radio("soapy", tmp_path, Tape(noise, traits=("sdrplay",))) as radio:
        for gain_db, reduction_db in ((5, "54"), (None, "32"), (50, "20")):
            heard = listen(radio, replace(QUICK, gain_db=gain_db), 0.1, SDRPLAY)
            assert (radio.told("IFGR")[-1], radio.told("RFGR")[-1]) == (reduction_db, "0")
    assert heard.warnings == ["The gain is 39 dB, the nearest this radio has to 50 dB."]


def test_a_remote_radio_is_known_by_its_own_key(noise, tmp_path):
    with standins.radio("soapy", tmp_path, Tape(noise)) as radio:
        heard = listen(radio, replace(QUICK, gain_db=5), 0.1, "soapy://driver=remote,remote=127.0.0.1")
        assert (heard.facts.frequency_sigma_ppm, radio.told("IFGR")[-1]) == (0.5, "54")


def test_only_a_reference_that_is_seen_to_lock_is_believed(noise, tmp_path_factory):
    options, runs = replace(GRAVES, clock_source="external"), []
    with ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        for traits in ((), ("sensor", "slow"), ("sensor", "slips"), ("sensor", "unlocked")):
            tape = Tape(noise, traits=traits)
            radio = stack.enter_context(standins.radio("soapy", tmp_path_factory.mktemp("lock"), tape))
            runs.append(pool.submit(listen, radio, options, 2.5))
    sensorless, slow, slipping = (run.result() for run in runs[:3])
    assert sensorless.facts.frequency_basis == "crystal" and "--locked" in sensorless.warnings[0]
    assert (slow.facts.frequency_basis, slow.warnings) == ("locked", [])
    assert "lost its lock" in slipping.warnings[0] and slipping.blocks[-1].tuning == 1
    with pytest.raises(DeviceError, match="does not lock"):
        runs[3].result()


def test_soapy_stamps_date_the_start_and_size_gaps_exactly(noise, tmp_path):
    tape = Tape(noise, faults=(("overflow", 0.2, 0.1), ("loss", 0.6, 0.002)), traits=("stamps", "gps"))
    with standins.radio("soapy", tmp_path, tape) as radio:
        heard = listen(radio, GRAVES, 1)
    assert round(heard.facts.start.timestamp() * 1e6) == int(radio.told("epoch_us")[0])
    assert heard.facts.time_sigma_s == 0.001
    assert heard.counters.lost_samples == 25_500
    assert all(block.first_index == at for block, at in places_on_tape(heard.blocks, noise.read_bytes()))


@pytest.mark.parametrize(
    ("adapter", "trait", "address", "changes", "error", "words"),
    [
        ("rtlsdr", "absent", None, {}, DeviceError, "No RTL-SDR is plugged in"),
        ("rtlsdr", "busy", None, {}, DeviceError, "in use"),
        ("rtlsdr", "forbidden", None, {}, DeviceError, "udev"),
        ("rtlsdr", "", "rtlsdr://1", {}, DeviceError, "no RTL-SDR '1'"),
        ("rtlsdr", "", None, {"carrier_hz": 2e9}, DeviceError, "tuner covers"),
        ("rtl_tcp", "absent", None, {}, DeviceError, "Cannot reach"),
        ("soapy", "absent", None, {}, DeviceError, "plug it in"),
        ("soapy", "", "soapy://driver=unheard", {}, DeviceError, "module is installed"),
        ("soapy", "", None, {"carrier_hz": 24e9}, DeviceError, "out of range"),
        ("soapy", "", None, {"antenna": "TX"}, InputError, "choose from RX1, RX2"),
        ("soapy", "listed", None, {"sample_rate_hz": 250e3}, InputError, "--rate of 0.192 or 0.768 MS/s"),
        ("soapy", "listed", None, {"carrier_hz": 50.2e6}, InputError, "covers 0.009 to 31 or 60 to 260 MHz"),
        ("soapy", "sdrplay", SDRPLAY, {"clock_source": "external"}, InputError, "by itself.*--locked"),
        ("soapy", "sensor", None, {"locked": True}, DeviceError, "internal clock"),
        ("soapy", "", None, {"channel": 2}, InputError, "below 2"),
        ("soapy", "", None, {"clock_source": "unwired"}, DeviceError, "with 'internal'"),
    ],
)
def test_a_radio_that_never_opens_is_one_sentence(
    adapter, trait, address, changes, error, words, noise, tmp_path
):
    with (
        standins.radio(adapter, tmp_path, Tape(noise, traits=(trait,))) as radio,
        pytest.raises(error, match=words) as caught,
    ):
        listen(radio, replace(GRAVES, **changes), 1, address)
    assert "\n" not in str(caught.value)
    if adapter != "rtl_tcp":
        assert radio.told("open") in ([], ["1", "0"])


def test_listing_finds_radios_and_stays_off_the_network(noise, tmp_path):
    with standins.radio("soapy", tmp_path, Tape(noise)) as radio:
        found = listing(radio.environment | {"LD_LIBRARY_PATH": standins.librtlsdr()})
    found = [item for item in found if item.driver != "audio"]
    assert [item.address for item in found] == ["rtlsdr://00000042", "soapy://driver=airspy,serial=7", None]
    assert "remote, standin" in found[-1].description
    assert not radio.told("searched_network")


def test_listing_gives_the_cure_for_each_broken_driver(tmp_path):
    standins.soapy_module()
    (tmp_path / "libdamaged.so").write_text("not a library")
    broken = {"LD_LIBRARY_PATH": standins.librtlsdr("-DWITHOUT_GPIO"), "SOAPY_SDR_PLUGIN_PATH": str(tmp_path)}
    dongle, module, no_modules = listing(standins.without_drivers(tmp_path) | broken)[:3]
    assert dongle.broken and module.broken and no_modules.broken
    assert "pip install --upgrade pyrtlsdr pyrtlsdrlib" in dongle.description
    assert "libdamaged.so" in module.description
    assert "apt install" in no_modules.description
