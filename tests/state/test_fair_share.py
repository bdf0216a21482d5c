"""No visitor can keep a server's cores or pages to themselves."""

import threading
from functools import partial

import pytest

from dbviz.jobs.fair_share import FairPool, Owner
from dbviz.jobs.scheduler import Job, JobScheduler
from dbviz.server.pages import OpenPage, network_of, page_to_give_way

GREEDY, CLASS = "192.0.2.1", "192.0.2.2"


def test_addresses_take_turns_and_so_do_the_browsers_of_one():
    pool, order, released = FairPool(1, "test"), [], threading.Event()
    pool.submit(released.wait)
    owners = [Owner(GREEDY, f"g{n}") for n in range(20)] + [Owner(CLASS, name) for name in "aaab"]
    futures = [pool.submit(partial(order.append, owner.name[0]), owner) for owner in owners]
    futures[5].cancel()
    released.set()
    futures[19].result(60)
    assert "".join(order[:8]) == "gagbgaga"
    assert len(order) == 23


def test_a_visitor_leaves_a_thread_free():
    pool, released = FairPool(2, "test"), threading.Event()
    try:
        for _ in range(5):
            pool.submit(released.wait, Owner(GREEDY, "g"))
        assert pool.submit(lambda: 7, Owner(GREEDY, "other")).result(60) == 7
    finally:
        released.set()


def test_long_work_is_shared_by_visitor_and_not_by_job():
    folder = JobScheduler()
    folder._thread = "none is started"
    for n in range(9):
        folder.listen(f"greedy {n}", Job([0]), print, Owner(GREEDY, "g"))
    folder.listen("modest", Job([0]), print, Owner(CLASS, "a"))
    assert [folder._next_turn() for _ in range(4)].count("modest") == 2


def pages_of(*owners):
    return {str(n): OpenPage(None, own, print, n) for n, own in enumerate(owners)}


def test_who_gives_way_when_the_server_is_full():
    students = [Owner(CLASS, name) for name in "abc"]
    crowd = pages_of(*students, *(Owner(GREEDY, str(n)) for n in range(6)))
    assert page_to_give_way(crowd, Owner(CLASS, "d"), 10) == "3"
    assert page_to_give_way(crowd, Owner(GREEDY, "more"), 10) is None
    assert page_to_give_way(pages_of(*students), Owner(CLASS, "d"), 10) is None
    assert page_to_give_way(pages_of(*students), Owner(CLASS, "d"), 1000) == "0"
    assert page_to_give_way(pages_of(*students, students[1]), Owner(CLASS, "d"), 10) == "1"
    crowd["7"].hang_up = None
    assert page_to_give_way(crowd, Owner(GREEDY, "more"), 30) == "7"


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        ("2001:db8::1", "2001:db8::2", True),
        ("2001:db8::1", "2001:db8:1::1", False),
        ("::ffff:192.0.2.1", "::ffff:192.0.2.2", False),
    ],
)
def test_what_counts_as_one_address(first, second, is_same):
    assert (network_of(first) == network_of(second)) == is_same
