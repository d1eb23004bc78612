"""With max-connections unset, a distant innd gets as many connections as it allows, up to 8."""

import re

import pytest

from harness import wait_for
from harness.long_link import FAR, NEAR, long_link, why_no_long_link

pytestmark = pytest.mark.slow


@pytest.fixture
def distant_inn(make_inn):
    if reason := why_no_long_link():
        pytest.skip(reason)

    def start(allowed):
        # INN 2.7.1 never applies incoming.conf's limit. It applies inn.conf's, less one, to the
        # peers that have one there.
        inn = make_inn("far", host=NEAR, incoming={"hostname": FAR, "max-connections": allowed},
                       maxconnections=allowed + 1)
        inn.start()
        return inn

    with long_link(round_trip=0.08, bytes_per_second=100e6):
        yield start


def connections(feeder):
    return len(feeder.peer_status("a")["connections"])


def opened(feeder):
    return set(re.findall(r" a:(\d+) connected", feeder.log()))


@pytest.mark.parametrize("allowed", [1, 3])
def test_an_innd_that_allows_fewer_is_asked_once_and_gets_everything(feeder, distant_inn, allowed):
    inn = distant_inn(allowed)
    articles = feeder.start_and_feed(inn.conf(ip_name=FAR), count=150 * allowed, size=30_000)
    feeder.wait_for_log(f"a remote refuses connection {allowed + 1}, .* 400 ")
    status = feeder.peer_status("a")
    assert status["max_connections"] == allowed
    assert status["trouble"] == "none" and not status["last_error"]

    # The next feeder knows the limit from the start.
    feeder.finish()
    feeder.start()
    inn.wait_for(articles, timeout=120)
    assert len(opened(feeder)) == allowed
    assert feeder.log().count("refuses") == 1
    assert "cxnsleep" not in feeder.log()


def test_an_innd_that_allows_eight_has_them_until_it_has_caught_up(feeder, distant_inn):
    inn = distant_inn(8)
    articles = feeder.start_and_feed(inn.conf(ip_name=FAR), count=1500, size=20_000)
    wait_for(lambda: connections(feeder) == 8, "8 connections", timeout=60)
    inn.wait_for(articles, timeout=120)
    wait_for(lambda: connections(feeder) <= 2, "the added connections to close")
    assert len(opened(feeder)) == 8
    assert "refuses" not in feeder.log()


def test_a_written_number_is_obeyed(feeder, distant_inn):
    inn = distant_inn(8)
    inn.wait_for(feeder.start_and_feed(inn.conf(ip_name=FAR), count=300, size=15_000,
                                       max_connections=2), timeout=60)
    assert len(opened(feeder)) <= 2
