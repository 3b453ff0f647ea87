import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from moonfix.receiver.acquisition.backlog import Backlog
from moonfix.receiver.front_end.rate_plan import RatePlan
from moonfix.receiver.types import Frame

SIZE = 8
PLAN = RatePlan(1e8, (-1, 1), (-1, 1), 1, 8.0, SIZE, SIZE, 1)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=60), st.integers(-20, 500), st.integers(1, 200))
def test_any_run_reads_back_as_it_went_in_whatever_was_dropped(kept_frames, first, count):
    backlog, whole = Backlog(PLAN), np.zeros(1000, np.complex64)
    for index, kept in enumerate(kept_frames, 3):
        samples = np.arange(index * SIZE, (index + 1) * SIZE).astype(np.complex64)
        whole[index * SIZE : (index + 1) * SIZE] = samples
        backlog.add(Frame(index, samples, np.ones(SIZE, bool), None, 0.0))
        backlog.drop_before(index + 1 - kept)
        whole[: max(index + 1 - kept, 0) * SIZE] = 0
    assert np.array_equal(backlog.samples(first, count), whole.take(range(first, first + count), mode="wrap"))
    backlog.close()
