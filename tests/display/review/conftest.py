import threading

import pytest

from gputrack.display.review.server import ReviewServer
from gputrack.store.container.location import locate

from .driving import ReviewPage


@pytest.fixture
def serve():
    """Starts a server for a result on a thread, and gives its link."""
    ending = threading.Event()
    threads = []

    def start(path):
        server = ReviewServer(locate(path))
        threads.append(threading.Thread(target=server.run, args=[ending.wait]))
        threads[-1].start()
        return server.link

    yield start
    ending.set()
    for thread in threads:
        thread.join()


@pytest.fixture
def visit(browser, serve):
    """Opens a link, and fails if the page throws, breaks its policy or asks any other server."""
    pages = []

    def open_link(link):
        pages.append(ReviewPage(browser, link))
        return pages[-1]

    yield open_link
    for page in pages:
        page.tab.close()
    assert not [fault for page in pages for fault in page.faults]


@pytest.fixture
def page(visit, serve, reviewable):
    """In order of time, at call 1."""
    page = visit(serve(reviewable))
    page.filter("order", "time")
    return page
