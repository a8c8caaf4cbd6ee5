import threading

import pytest

from trialsim.chunks import Chunks, run_in_chunks


@pytest.mark.parametrize("trials", [0, 1, 499, 1000, 7001])
@pytest.mark.parametrize("workers", [1, 2, 5])
def test_each_trial_runs_once_and_progress_only_rises(trials, workers):
    spans, told = [], []
    run_in_chunks(
        lambda: lambda *span: spans.append(span), Chunks(trials, 500, workers, told.append)
    )
    assert sorted(n for span in spans for n in range(*span)) == list(range(trials))
    assert all(last - first <= 500 for first, last in spans)
    assert told == sorted(told) and told[-1] == trials


def test_the_last_chunks_are_small_so_that_threads_finish_together():
    spans = []
    run_in_chunks(lambda: lambda *span: spans.append(span), Chunks(1000, 500, 2))
    sizes = [last - first for first, last in sorted(spans)]
    assert sizes[0] == 250 and max(sizes[-3:]) < 20


def test_an_error_on_another_thread_reaches_the_caller():
    caller, failed = threading.current_thread(), threading.Event()

    def run(first, last):
        if threading.current_thread() is caller:
            assert failed.wait(60)
        else:
            failed.set()
            raise ArithmeticError("on a second thread")

    with pytest.raises(ArithmeticError, match="second thread"):
        run_in_chunks(lambda: run, Chunks(1000, 500, 2))
