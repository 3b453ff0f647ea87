import base64
import http.client
import json
import socket
import threading
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import moonfix
from moonfix.display.live_page import PageServer, PageState
from moonfix.display.live_page.payload import phasors
from moonfix.display.live_page.payload import state as state_of
from moonfix.display.live_page.server import is_ours
from moonfix.display.terminal import words
from moonfix.errors import DeviceError
from moonfix.formats.config import Options
from moonfix.hardware.simulator.saving import save_period
from moonfix.model import Site
from moonfix.pipeline.monitor import Monitor
from moonfix.pipeline.pipeline import Pipeline
from moonfix.solver.fix import CHI2_95
from tests import scenes
from tests.browser import MARKUP, MARKUP_SHOWN, chromium_page, fits_a_phone

TOLD = Options.of({"frequency": "432M", "tx": scenes.TX, "hemisphere": "north"})

# The share of each canvas's rows that hold a coloured pixel.
LIT_ROWS = """all => all.map(c => {
  const data = c.getContext("2d").getImageData(0, 0, c.width, c.height).data, rows = new Set();
  for (let k = 0; k < data.length; k += 4)
    if (data[k] > data[k + 1] + 8) rows.add(Math.floor(k / 4 / c.width));
  return rows.size / c.height;
})"""


class Watching(Monitor):
    wants_scope = True


def play(page_state=None, **options):
    pipeline = Pipeline([scenes.echo(**{"duration": 150} | options)], TOLD, solve=False)
    page_state = page_state or PageState()
    outcome = pipeline.run(page_state, scope=True)
    return page_state, outcome


def ask(server, path="/state", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        answer = response.status, response.headers, response.read()
    connection.close()
    return answer


@pytest.fixture(scope="module")
def played():
    page_state, outcome = play()
    page_state(replace(page_state.snapshot.update, fix=outcome.fix))
    return page_state, outcome


@pytest.fixture(scope="module")
def server(played):
    with PageServer(played[0], 0) as server:
        yield server


def test_the_state_has_the_echo_where_the_counter_says(played, server):
    state, snapshot = json.loads(ask(server)[2]), played[0].snapshot
    line = state["lines"][-2]
    levels = np.frombuffer(base64.b64decode(line["levels"]), np.uint8)
    peak_hz = np.interp(levels.argmax() + 0.5, [0, len(levels)], [line["low_hz"], line["high_hz"]])
    assert peak_hz == pytest.approx(snapshot.measurement.doppler_hz, abs=4)
    assert state["text"]["place"] == words.place(snapshot.fix.site, snapshot.fix.ellipse)
    assert state["ellipses"][-1]["semi_major_m"] == snapshot.fix.ellipse.semi_major_m


def test_earlier_ellipses_are_kept_as_it_shrinks_but_not_the_mirror_s(played):
    page_state, update = (
        PageState(),
        replace(played[0].snapshot.update, measurements=(played[0].snapshot.measurement,)),
    )
    steps = [
        (Site(-40, 0), 16),
        (Site(40.01, 0), 8),
        (Site(40, 0), 7.5),
        (Site(40, 0), 4),
        (Site(40, 0), 3.9),
    ]
    for site, km in steps:
        covariance_m2 = np.eye(2) * (1000 * km) ** 2 / CHI2_95
        page_state(
            replace(update, fix=replace(update.fix, site=site, covariance_east_north_m2=covariance_m2))
        )
    ellipses = state_of(page_state.snapshot, "", 0)["ellipses"]
    assert [each["semi_major_m"] for each in ellipses] == pytest.approx([8000, 4000, 3900])
    assert [each["north_m"] for each in ellipses] == pytest.approx([1110, 0, 0], abs=1)


def test_a_page_gets_only_new_lines_unless_it_comes_from_another_run(server):
    state = json.loads(ask(server)[2])
    after_s = state["lines"][-3]["end_s"]
    assert (
        json.loads(ask(server, f"/state?run={state['run']}&after={after_s}")[2])["lines"]
        == state["lines"][-2:]
    )
    assert json.loads(ask(server, f"/state?run=other&after={after_s}")[2])["lines"] == state["lines"]


def test_a_coherent_echo_stands_still_and_a_fading_one_does_not(played):
    steady, fading = (
        np.array(phasors(page_state.snapshot.scope)) for page_state, _ in (play(coherent=True), played)
    )
    assert steady.mean(axis=0) == pytest.approx([1, 0], abs=0.05)
    assert np.linalg.norm(steady.std(axis=0)) < 0.15
    assert np.linalg.norm(fading.std(axis=0)) > 0.5


def test_it_is_read_only_and_serves_nothing_but_the_page(server):
    status, headers, _ = ask(server, "/")
    assert status == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
    assert server.url == f"http://127.0.0.1:{server.port}/"
    assert [ask(server, "/state", method)[0] for method in ("POST", "PUT", "DELETE")] == [405] * 3
    assert [ask(server, path)[0] for path in ("/../server.py", "/state?after=soon")] == [404, 400]


def test_another_site_s_name_is_refused(server):
    hosts = ("example.test", "localhost.example.test", "", "[", "localhost:9000", "[::1]:80")
    assert [ask(server, Host=host)[0] for host in hosts] == [403, 403, 403, 403, 200, 200]


def test_on_a_network_any_address_is_taken_but_only_the_machine_s_own_names():
    assert is_ours("192.0.2.7:8505", {"shack"}, loopback=False) and is_ours("Shack", {"shack"}, False)
    assert not is_ours("example.test", {"shack"}, loopback=False)
    assert not is_ours("192.0.2.7:8505", {"localhost"}, loopback=True)


def test_a_port_in_use_is_one_sentence(server):
    with pytest.raises(DeviceError, match="--serve 0"):
        PageServer(PageState(), server.port)


def test_a_browser_that_never_reads_holds_up_neither_capture_nor_others_nor_the_end(played):
    page_state = PageState()
    page_state(played[0].snapshot.update)
    with socket.socket() as stalled, PageServer(page_state, 0) as server:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", server.port))
        stalled.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
        _, outcome = play(page_state, duration=60)
        page_state.finish(outcome)
        assert json.loads(ask(server)[2])["echo"] == "finished"
    with pytest.raises(ConnectionRefusedError):
        ask(server)


@pytest.mark.system
def test_in_chromium_the_values_change_and_survive_a_reload():
    pipeline = Pipeline([scenes.echo(duration=240)], TOLD)
    page_state, seen, stops_s = PageState("a note"), [], [150, 230]

    def look(page):
        """Waits until the page has caught up, so the machine's speed does not matter."""
        page.wait_for_selector(f"#time:text('{page_state.snapshot.update.time.to_datetime():%H:%M:%S}')")
        drawings = page.eval_on_selector_all("#band, #near, #ellipse", "all => all.map(c => c.toDataURL())")
        return [page.inner_text("#shift"), page.inner_text("#place"), *drawings]

    with PageServer(page_state, 0) as server, chromium_page() as (page, errors, requests):

        def watch(update):
            page_state(replace(update, name=MARKUP, warnings=(MARKUP,)))
            if stops_s and update.heard_s >= stops_s[0]:
                stops_s.pop(0)
                seen.append(look(page))
                figure = page.eval_on_selector("#lissajous", "c => c.toDataURL()")
                page.wait_for_function("old => lissajous.toDataURL() !== old", arg=figure)  # it tumbles
                page.reload()
                assert look(page) == seen[-1]

        page.goto(server.url)
        page.wait_for_selector("#echo:text('starting')")
        outcome = pipeline.run(watch, running_fix=True, scope=True)
        assert page.inner_text("#name") == page.inner_text("#warnings li") == MARKUP_SHOWN
        assert page.locator("img").count() == 0
        page_state.finish(outcome)
        page.wait_for_selector("#heading:text('Final fix')")
        assert page.inner_text("#place") == words.place(outcome.fix.site, outcome.fix.ellipse)
        assert fits_a_phone(page)
    assert len(seen) > 1 and all(first != last for first, last in zip(seen[0], seen[-1], strict=True))
    assert errors == []
    assert all(url.startswith((server.url, "data:")) for url in requests)


def test_a_warning_goes_when_it_is_no_longer_true(played):
    page_state, update = PageState(), played[0].snapshot.update
    page_state(replace(update, warnings=("Waiting.", "An idle option."), standing=("Waiting.",)))
    page_state(replace(update, warnings=(), standing=()))
    assert state_of(page_state.snapshot, "", 0)["warnings"] == ["An idle option."]


@pytest.mark.system
def test_in_chromium_a_stall_a_failure_a_stop_and_a_restart(played, monkeypatch):
    monkeypatch.setattr("moonfix.display.live_page.payload.STALLED_S", 1.0)
    monkeypatch.setattr("moonfix.display.live_page.payload.STALLED_LINES", 0)
    update, first, second = played[0].snapshot.update, PageState(), PageState()
    with chromium_page() as (page, _, _):
        with PageServer(first, 0) as server:
            page.goto(server.url)
            first(replace(update, facts=replace(update.facts, live=True)))
            page.wait_for_selector("#alert:has-text('No sample has come for')")
            assert page.inner_text("#echo") == "stalled" and page.inner_text("#shift") == "–"
            first.fail("The radio has gone.")
            page.wait_for_selector("#alert:has-text('moonfix failed: The radio has gone.')")
        page.wait_for_selector("#gone:has-text('moonfix has stopped')")
        with PageServer(second, server.port):
            second.finish(played[1])
            page.wait_for_selector("#heading:text('Final fix')")
            assert page.inner_text("#gone") == page.inner_text("#alert") == ""
        page.wait_for_selector("#echo:text('stopped')")


@pytest.mark.system
@pytest.mark.parametrize("cn0", [32, -20])
def test_in_chromium_a_followed_folder(tmp_path, cn0):
    station = moonfix.simulate(mode="echo", duration=150, cn0=cn0)
    slots_s, page_state, stop, states = station.slots_s.tolist(), PageState(), threading.Event(), []

    def watch(update):
        page_state(update)
        states.append(update.state)
        save_period(station, slots_s.pop(0), tmp_path) if slots_s else stop.set()

    moonfix.fix(tmp_path, follow=True, on_update=Watching(watch), stop=stop)
    assert [state for state, _ in groupby(states)] == ["searching", "locked"][: 1 + (cn0 > 0)]
    with PageServer(page_state, 0) as server, chromium_page() as (page, errors, _):
        page.goto(server.url)
        page.wait_for_selector("#figure:has-text('Not shown')")
        band, near = page.eval_on_selector_all("#band, #near", LIT_ROWS)
        assert band > 0.8 and (near > 0.8) == (cn0 > 0)
        assert not page.is_visible("#lissajous") and "Waiting" not in page.inner_text("body")
        assert fits_a_phone(page) and errors == []
