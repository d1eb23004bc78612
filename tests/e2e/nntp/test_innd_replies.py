"""A real innd that pauses, rejects articles or turns us away."""

import pytest

from harness import wait_for


@pytest.mark.parametrize("order", ["pause", "throttle"])
def test_innd_stops_for_a_while(feeder, make_inn, order):
    inn = make_inn()
    inn.start()
    feeder.start_with({"eager": inn.conf(no_check_filter=1), "wary": inn.conf(no_check_high=100),
                       "plain": inn.conf(streaming=False)})
    feeds = {name: feeder.make_articles(20) for name in ("eager", "wary", "plain")}
    for name, articles in feeds.items():
        feeder.feed(articles[:10], name)
        feeder.wait_for_status(name, accepted=10)
    assert feeder.peer_status("eager")["mode"].lower() == "no-check"

    inn.ctlinnd(order, "expiring")
    for name, articles in feeds.items():
        feeder.feed(articles[10:], name)
    for name in feeds:
        if order == "pause" and name != "eager":
            wait_for(lambda: feeder.peer_status(name)["deferred"] >= 10, "deferrals")
        else:
            feeder.wait_for_log(f"{name}:0 cxnsleep.* 400 ")
    inn.ctlinnd("go", "expiring")
    for name, articles in feeds.items():
        feeder.wait_for_status(name, accepted=20, backlog=0, aside=0)
        inn.wait_for(articles)


@pytest.mark.parametrize("streaming", ["true", "false"])
def test_innd_rejects_some_articles_and_takes_the_rest(feeder, make_inn, streaming):
    inn = make_inn(incoming={"streaming": streaming}, maxartsize=100_000)
    inn.start()
    bad = feeder.make_articles(1, size=2_000_000) + feeder.make_articles(1, newsgroups="no.such")
    good = feeder.make_articles(10)
    feeder.start_with({"a": inn.conf()})
    feeder.feed(good[:5] + bad + good[5:], "a")

    status = feeder.wait_for_status("a", accepted=10, rejected=2, backlog=0)
    assert (status["mode"].lower() == "ihave") == (streaming == "false")
    assert "cxnsleep" not in feeder.log()
    inn.wait_for(good)


def test_an_innd_that_does_not_know_us_or_our_password(feeder, make_inn):
    guarded, strange = make_inn(password="sesame"), make_inn()
    strange.write("etc/incoming.conf", "")
    strange.write("etc/readers.conf", 'auth "all" {\n hosts: "*"\n default: "<all>"\n}\n'
                                      'access "all" {\n users: "*"\n read: "*"\n}\n')
    for inn in (guarded, strange):
        inn.start()
    causes = {"none": "480.*set username and password", "wrong": "481.*check username",
              "stranger": "missing from the peer's incoming.conf"}
    feeder.start_with({"none": guarded.conf(), "stranger": strange.conf(),
                       "wrong": guarded.conf(username="fred", password="barley")})
    feeder.feed(feeder.make_articles(10), *causes)

    for name, cause in causes.items():
        feeder.wait_for_log(f"{name}:0 cxnsleep.*{cause}")
        feeder.wait_for_status(name, backlog=10, aside=0)
