"""The cost of the search over all places: a faint echo's fix, against the same run without that search.

python -m benchmarks.faint [--hours 1 10]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import moonfix
from benchmarks.tables import heading, row

# The Moon is up at both ends for all ten hours.
LINK = {"frequency": 1296e6, "tx": "60.2,24.9,30", "start": "2025-03-08T14:00:00Z"}
RX = "57.1,12.3,50"
TIMED = """
import json, sys, time, moonfix
from benchmarks.memory import peak_mb
fix = moonfix.fix(sys.argv[1], **json.loads(sys.argv[2]))
print(json.dumps([fix.miss_m, peak_mb(), time.process_time()]))
"""


def timed(path, **told):
    told |= {"frequency": LINK["frequency"], "tx": LINK["tx"], "rx": RX, "height": 50, "hemisphere": "north"}
    command = [sys.executable, "-c", TIMED, str(path), json.dumps(told)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--first", type=int, default=0, help="the seed")
    given = parser.parse_args()
    heading("Hours at −3 dB-Hz", "CPU s", "÷ the tracker's search alone", "Peak MB", "Error, km")
    for hours in given.hours:
        with tempfile.TemporaryDirectory() as folder:
            band = {"rate": 6000, "center": LINK["frequency"], "duration": 3600 * hours}
            source = moonfix.simulate(**LINK, **band, rx=RX, cn0=-3, seed=given.first)
            path = moonfix.record(source, Path(folder, "a"))
            # With the offset fitted, no place has a path of its own, and that search is left out.
            (miss_m, peak_mb, cpu_s), peer_s = timed(path, offset_sigma=0), timed(path, fit_offset=True)[2]
        error = "no fix" if miss_m is None else f"{miss_m / 1000:.1f}"
        row(f"{hours:g}", f"{cpu_s:.1f}", f"{cpu_s / peer_s:.1f} ×", f"{peak_mb:.0f}", error)


if __name__ == "__main__":
    main()
