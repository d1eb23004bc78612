"""With too few descriptors for every connection, peers take turns and the rest keeps working."""

import pytest

from harness import wait_for

LOW_LIMIT = ["prlimit", "--nofile=64:64"]


@pytest.mark.threaded
@pytest.mark.parametrize("threads, backend", [(1, "auto"), (3, "auto"), (2, "epoll")])
def test_more_peers_than_descriptors_are_all_fed(feeder, make_peer, threads, backend):
    peer = make_peer(remember=False)
    names = [f"p{number}" for number in range(80)]
    feeder.configure(dict.fromkeys(names, peer), threads=threads, io_backend=backend,
                     initial_connections=2)
    feeder.start(prefix=LOW_LIMIT)
    for sent in (5, 10):
        feeder.feed(feeder.make_articles(5), *names)
        wait_for(lambda: [each["accepted"] for each in feeder.status()["peers"]] == [sent] * 80,
                 "every peer to get every article")
    assert "peers take turns" in feeder.log()
    assert "Too many open files" not in feeder.log()


def test_further_connections_give_way_to_another_peer(feeder, make_peer):
    greedy, modest = make_peer(delay=0.2), make_peer()
    feeder.configure({"greedy": greedy.conf(initial_connections=60, max_connections=60),
                      "modest": modest.conf(initial_connections=0)}, threads=1)
    feeder.start(prefix=LOW_LIMIT)
    wait_for(lambda: greedy.open_connections() == 20, "one peer to take every socket")
    articles = feeder.make_articles(3)
    feeder.feed(articles, "greedy", "modest")
    modest.wait_for(articles)
    greedy.wait_for(articles)


@pytest.mark.slow
def test_busy_peers_take_turns(feeder, make_peer):
    slow, late = make_peer(remember=False), make_peer()
    names = [f"p{number}" for number in range(20)]
    feeder.configure({**dict.fromkeys(names, slow.conf(max_rate=2000)), "late": late},
                     threads=1, initial_connections=0, max_connections=1, max_queue_size=1)
    feeder.start(prefix=LOW_LIMIT)
    feeder.feed(feeder.make_articles(300, size=1000), *names)  # over two minutes' worth
    wait_for(lambda: slow.open_connections() == 20, "the busy peers to take every socket")
    articles = feeder.make_articles(1)
    feeder.feed(articles, "late")
    late.wait_for(articles)
