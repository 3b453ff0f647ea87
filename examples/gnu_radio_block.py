"""moonfix inside a GNU Radio flowgraph. That must be built for numpy 2, as conda-forge's is."""

import numpy as np
from gnuradio import blocks, gr

import moonfix


class DopplerSink(gr.sync_block):
    """Feeds a stream to moonfix. In GNU Radio Companion, paste this class into a Python Block."""

    def __init__(self, rate=2000.0, center=432e6, start="now"):
        super().__init__("moonfix", in_sig=[np.complex64], out_sig=None)
        self.receiver = moonfix.Receiver(rate=rate, center=center, start=start, mode="tone")

    def work(self, input_items, output_items):
        for row in self.receiver.feed(input_items[0]):
            print(row.time, f"{row.doppler_hz:.3f} Hz")
        return len(input_items[0])


if __name__ == "__main__":
    sweep = moonfix.simulate(center=301e6, rate=2000, duration=60, shift=100, drift=-0.05, coherent=True)
    flowgraph, sink = gr.top_block(), DopplerSink(2000, 301e6, sweep.facts.start)
    flowgraph.connect(blocks.vector_source_c(sweep.samples().tolist()), sink)
    flowgraph.run()
    assert np.allclose(sink.receiver.finish().columns()["doppler_rate_hz_s"], -0.05, atol=1e-4)
