"""Values as people type them."""

from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moonfix.errors import InputError
from moonfix.formats import text
from moonfix.model import Site

number = partial(text.parse_number, what="--height")
PARSERS = [text.parse_frequency, text.parse_carrier, text.parse_site, text.parse_time, text.parse_duration]
PARSERS += [text.parse_search, number]


@pytest.mark.parametrize(
    ("parse", "forms", "value"),
    [
        (
            text.parse_carrier,
            "143.05 MHz|143.05m|143,05 mhz|143,050 MHz|143050k|1.4305e8|143,050,000",
            143.05e6,
        ),
        (text.parse_carrier, "1,296 MHz|1.296 GHz|1,296 GHz|1 296 000 000 Hz|1.296.000.000|1_296M", 1296e6),
        (text.parse_carrier, "10,368 MHz|10368\u00a0MHz", 10_368e6),
        (text.parse_frequency, "2.4 MS/s|2400 ksps|2.4e6", 2.4e6),
        (text.parse_duration, "5400|5400s|90min|90 minutes|1.5h|1,5 h|1h30m|1:30:00|0.0625d|5.4e3", 5400),
        (text.parse_search, "-500,1k|−500, 1000 Hz|-500;1000|-500 1000|-500..1000", (-500, 1000)),
        (number, "-12.5|−12,5| -1.25e1 ", -12.5),
    ],
)
def test_spellings(parse, forms, value):
    assert [parse(form) for form in forms.split("|")] == [value] * len(forms.split("|"))


@pytest.mark.parametrize(
    "typed",
    [
        "-33.51,-70.26,400",
        "−33.51, −70.26, 400 m",
        "(-33.51 -70.26 400)",
        "33.51S 70.26W 400",
        "33.51° s, 70.26° w, 400m",
        "70.26W 33.51S,400",
        "S33.51 W70.26, 400",
        "33°30'36\"S 70°15'36\"W 400",
        "33° 30′ 36″ S, 70° 15′ 36″ W, 400",
        "33 30.6 S 70 15.6 W 400",
        "-33:30:36 -70:15:36 400",
        "33d30m36sS 70d15m36sW 400",
        "-33,51; -70,26; 400",
        "33,51S 70,26W 400",
        "-33.51,289.74,400",
    ],
)
def test_sites(typed):
    site = text.parse_site(typed)
    assert (site.latitude_deg, site.longitude_deg, site.height_m, site.sigma_m) == pytest.approx(
        (-33.51, -70.26, 400, 0)
    )


def test_locators_names_and_coarse_places_carry_a_sigma():
    site = text.parse_site("jo32ET")
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((52 + 19.5 / 24, 6 + 4.5 / 12))
    assert 1400 < site.sigma_m < 1600
    assert text.parse_site("JO32").sigma_m == pytest.approx(24 * site.sigma_m, rel=0.01)
    assert 2000 < text.parse_site("52.8,6.4").sigma_m < 3300
    assert text.parse_site(" graves ") == text.find_transmitter("GRAVES").site
    assert text.find_transmitter("nobody") is None


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-400, 9000), st.sampled_from([0, 0.5, 1484]))
def test_a_formatted_site_and_its_locator_read_back(latitude, longitude, height, sigma):
    site = Site(latitude, longitude, height, sigma)
    again = text.parse_site(text.format_site(site))
    assert again.distance_to_m(site) < 1e-5 and again.sigma_m == sigma
    assert text.parse_site(site.locator).locator == site.locator


@pytest.mark.parametrize(
    "typed",
    [
        "2025-03-18T21:30:05Z",
        "2025-03-18 21:30:05",
        "2025-03-18t22:30:05+01:00",
        "2025-03-18 16:30:05 UTC-5",
        "20250318T213005Z",
        "2025-077T21:30:05:000",
        "18.03.2025 21:30:05",
        "3/18/2025 9:30:05 PM",
        "Tue, 18 Mar 2025 21:30:05 GMT",
        "March 18, 2025 21:30:05",
    ],
)
def test_times(typed):
    assert text.parse_time(typed) == datetime(2025, 3, 18, 21, 30, 5, tzinfo=UTC)


def test_zones_apply_only_to_times_without_one():
    zone = text.parse_timezone("america/new york")
    assert text.parse_time("2025-07-01 12:00", zone).hour == 16
    assert text.parse_time("2025-07-01T12:00Z", zone).hour == 12
    assert text.parse_timezone("UTC+5:30").utcoffset(None) == timedelta(hours=5.5)
    assert abs(text.parse_time("now") - datetime.now(UTC)) < timedelta(seconds=5)


@pytest.mark.parametrize(
    ("parse", "typed", "cause"),
    [
        (text.parse_carrier, "1296", "did you mean MHz"),
        (text.parse_carrier, "143050", "did you mean kHz"),
        (text.parse_carrier, "1296 GHz", "outside"),
        (text.parse_frequency, "1,296k", "could mean"),
        (text.parse_frequency, "1e999", "not a frequency"),
        (number, "nan", "--height"),
        (text.parse_duration, "-5", "length of time"),
        (text.parse_duration, "1h30", "length of time"),
        (text.parse_search, "5,-5", "lower shift first"),
        (text.parse_site, "148.26,-33.0", "latitude"),
        (text.parse_site, "52,81,6,40", "not a site"),
        (text.parse_site, "-33.5S 70.2W", "minus sign and a letter"),
        (text.parse_site, "52°61'N 6°2'E", "under 60"),
        (text.parse_site, "52N 6N", "two of one kind"),
        (text.parse_site, "ZZ99", "GRAVES"),
        (text.parse_time, "03/08/2025 21:30:05", "swapped"),
        (text.parse_time, "2025-02-30T00:00:00", "not a date"),
        (text.parse_timezone, "EST", "not a time zone"),
        (
            partial(text.parse_time, timezone=text.parse_timezone("Europe/Paris")),
            "2025-10-26 02:30",
            "clocks change",
        ),
    ],
)
def test_refusals_name_the_cause(parse, typed, cause):
    with pytest.raises(InputError, match=cause):
        parse(typed)


@settings(max_examples=300)
@given(st.text("0123456789.,-+ eENSWMhz:°'\"/T;²٣\n\x1b", max_size=30))
def test_any_text_gives_a_value_or_a_printable_message(typed):
    for parse in PARSERS:
        try:
            assert parse(typed) is not None
        except InputError as error:
            assert str(error).isprintable()


def test_printable():
    assert text.printable("Zürich\x1b[2J\u202e\udcff\n") == "Zürich\\x1b[2J\\u202e\\udcff\\n"
