import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrain.threads import in_order, is_called_off


@given(st.lists(st.integers(0, 3), max_size=12), st.integers(1, 4), st.integers(1, 5))
def test_results_come_in_order_and_work_stays_within_its_bound(pauses, threads, ahead):
    begun = []

    def work(number):
        begun.append(number)
        time.sleep(pauses[number] / 2000)
        return number

    taken = []
    for result in in_order(work, range(len(pauses)), threads, ahead):
        taken.append(result)
        assert len(begun) <= len(taken) + ahead
    assert taken == sorted(begun) == list(range(len(pauses)))


def test_the_error_of_the_earliest_item_is_raised_whichever_comes_first():
    has_failed = threading.Event()

    def work(number):
        if number == 0:
            has_failed.wait(10)
        has_failed.set()
        raise ValueError(number)

    with pytest.raises(ValueError, match="0"):
        list(in_order(work, range(9), 2))


def test_leaving_early_calls_off_the_work_under_way_and_waits_for_it():
    is_helping = threading.Event()
    ended = []

    def work(_):
        if threading.current_thread() is threading.main_thread():
            is_helping.wait(10)
            raise KeyboardInterrupt
        is_helping.set()
        while not is_called_off():
            time.sleep(0.001)
        ended.append(True)

    with pytest.raises(KeyboardInterrupt):
        list(in_order(work, range(9), 2))
    assert ended == [True]
