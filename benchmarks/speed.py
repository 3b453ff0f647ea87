"""moonfix's whole `track` beside GNU Radio and beside plain reading, interleaved; then whole commands.

It needs Debian's gnuradio package, and room for one recording in the temporary folder.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import throughput, whole_commands


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--share", type=float, default=1.0, help="of each recording's length; the whole is 12 GB"
    )
    parser.add_argument("--only", choices=[*throughput.CASES, "commands"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if datatypes := [each for each in throughput.CASES if arguments.only in (None, each)]:
            throughput.table(Path(folder), datatypes, arguments.rounds, arguments.share)
        if arguments.only in (None, "commands"):
            whole_commands.table(Path(folder), arguments.rounds)


if __name__ == "__main__":
    main()
