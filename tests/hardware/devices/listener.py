"""Opens a radio in a process of its own, because a driver is chosen once, when it is first loaded."""

import pickle
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from moonfix.errors import DeviceError, InputError
from moonfix.hardware.devices import list_radios, open_radio


def listen(radio, options, seconds, address=None, dawdle_s=0.0):
    """What that process heard: facts, blocks, warnings and counters. Its errors are raised here."""
    return _ask(radio.environment, "_listen", address or radio.address, options, seconds, dawdle_s)


def listing(environment):
    return _ask(environment, "list_radios")


def _ask(environment, *request):
    done = subprocess.run(
        [sys.executable, __file__],
        input=pickle.dumps(request),
        env=environment,
        capture_output=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr.decode()
    assert b"Traceback" not in done.stderr
    answer = pickle.loads(done.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _listen(address, options, seconds, dawdle_s):
    source = open_radio(address, options)
    time.sleep(dawdle_s)
    blocks = []
    for block in source.blocks():
        if block.samples.dtype == np.float32:  # back to the tape's bytes, which the stand-in scaled
            block = replace(block, samples=(block.samples * 128 + 127.5).astype(np.uint8))
        blocks.append(block)
        if block.end_index >= seconds * source.facts.sample_rate_hz:
            source.stop()
    counters = source.counters
    source.close()
    return SimpleNamespace(facts=source.facts, blocks=blocks, warnings=source.warnings, counters=counters)


if __name__ == "__main__":
    name, *arguments = pickle.load(sys.stdin.buffer)
    try:
        result = {"_listen": _listen, "list_radios": list_radios}[name](*arguments)
    except (DeviceError, InputError) as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
