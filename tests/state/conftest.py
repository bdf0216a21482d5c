import queue

import pytest

from dbviz.shelf import demo_entries
from dbviz.state.store import Store
from tests.helpers import PAPER

QUICK = PAPER.replace(families=("linexp",), av=(0, 1, 0.5))


class Loop:
    """Stands in for a page's event loop."""

    def __init__(self):
        self._actions = queue.Queue()
        self.dispatch = self._actions.put

    def run_until(self, condition):
        while not condition():
            self._actions.get(timeout=120)()


@pytest.fixture
def loop():
    return Loop()


@pytest.fixture
def store(loop):
    made = Store(demo_entries(), QUICK, loop.dispatch)
    made.follow_link(None, None)
    loop.run_until(lambda: not made.busy)
    yield made
    made.close()
