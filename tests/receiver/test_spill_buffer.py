import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from moonfix.receiver.dsp.spill_buffer import SpillBuffer

SLOT = 5


@given(
    st.lists(st.integers(0, 9), max_size=20),
    st.integers(0, 12 * SLOT * 8),
    st.integers(0, 10 * SLOT),
    st.integers(0, 10 * SLOT),
)
def test_it_reads_as_one_array_would_in_memory_and_on_disk(slots, in_memory_bytes, position, count):
    spool, plain = SpillBuffer(in_memory_bytes), np.zeros(20 * SLOT, np.complex64)
    for number, slot in enumerate(slots):
        samples = (np.arange(SLOT) + 1j * (number + 1)).astype(np.complex64)
        spool.write(slot * SLOT, samples)
        plain[slot * SLOT :][:SLOT] = samples
        assert np.array_equal(spool.read(position, count), plain[position:][:count])
    spool.close()
