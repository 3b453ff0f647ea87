"""The GNU Radio flowgraph for the same job, as a yardstick. Run it with the system's Python.

Usage: flowgraph.py FILE cu8|ci16_le|cf32_le RATE ECHO_OFFSET_HZ [REFERENCE_OFFSET_HZ]
It prints, as JSON, the run's seconds of wall clock and of CPU, start-up aside, and its peak memory.
"""

import json
import sys
import time

from gnuradio import analog, blocks, gr
from gnuradio import filter as filters
from gnuradio.fft import window
from memory import peak_mb  # beside this file
from scipy.signal import firwin

BAND_RATE_HZ, NARROW_RATE_HZ = 20e3, 2e3
TAPS_PER_OUTPUT = 4  # fewer than 70 dB takes, so the comparison leans GNU Radio's way

path, datatype = sys.argv[1:3]
rate_hz, echo_hz, *reference_hz = map(float, sys.argv[3:])
# Unsigned bytes are read as signed: that is one vectorised block, where the true conversion takes four.
item_bytes, converter = {
    "cu8": (gr.sizeof_char, blocks.interleaved_char_to_complex),
    "ci16_le": (gr.sizeof_short, blocks.interleaved_short_to_complex),
    "cf32_le": (gr.sizeof_gr_complex, None),
}[datatype]
wide = [blocks.file_source(item_bytes, path), *([converter()] if converter else [])]
for block in wide:
    block.set_min_output_buffer(1 << 17)
factor = round(rate_hz / BAND_RATE_HZ)
taps = firwin(TAPS_PER_OUTPUT * factor, 1 / factor, window=("kaiser", 8)).tolist()
band = filters.freq_xlating_fir_filter_ccf(factor, taps, echo_hz, rate_hz)
graph = gr.top_block()
graph.connect(*wide, band)
narrow_taps = filters.firdes.low_pass(1, BAND_RATE_HZ, 800, 400, window.WIN_BLACKMAN)
for offset_hz in (echo_hz, *reference_hz):
    narrow = filters.freq_xlating_fir_filter_ccf(
        round(BAND_RATE_HZ / NARROW_RATE_HZ), narrow_taps, offset_hz - echo_hz, BAND_RATE_HZ
    )
    graph.connect(band, narrow, analog.pll_freqdet_cf(0.01, 3.0, -3.0), blocks.null_sink(gr.sizeof_float))

wall_s, cpu_s = time.perf_counter(), time.process_time()
graph.run()
figures = {"wall_s": time.perf_counter() - wall_s, "cpu_s": time.process_time() - cpu_s, "mb": peak_mb()}
print(json.dumps(figures))
