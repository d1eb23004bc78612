"""ringfeedctl trace and stats, and the queue as JSON."""

import datetime
import gzip
import json
import re
import time

from harness import NO_RETRY, make_article, wait_for


def traced(feeder, id):
    """The rows of the trace, as (peer, state, detail)."""
    return re.findall(r"^(\w+) +(\S+) +(?:-|\d{4}-\S+[+-]\d{4}) *(.*)",
                      feeder.ctl("trace", id).stdout, re.M)


def test_trace_joins_the_queue_and_the_rotated_article_logs(feeder, make_peer):
    peers = {name: make_peer() for name in ("took", "picky", "busy", "spared")}
    peers["picky"].on("TAKETHIS", "439 {id} no\xe2\x80\xaethanks")
    peers["busy"].on("CHECK", "431 {id} try later")
    log = feeder.folder / "articles"
    feeder.configure({**peers, "dead": make_peer(up=False)}, article_log=log, **NO_RETRY)
    feeder.start()
    article, other = feeder.make_articles(2)
    peers["took"].on("TAKETHIS", f"439 {{id}} repeats {article.id}", id=other.id)
    feeder.feed([article, other], "took", "picky", "busy", "dead")
    wait_for(lambda: feeder.peer_status("busy")["retrying"] == 2 and log.exists()
             and log.read_text().count("\n") == 4)
    feeder.wait_for_status("dead", state="down")
    (feeder.folder / "articles.2.gz").write_bytes(gzip.compress(log.read_bytes()))
    log.unlink()
    feeder.ctl("reload")

    busy, dead, picky, spared, took = traced(feeder, article.id.strip("<>"))
    assert busy[:2] == ("busy", "retrying") and re.match(r"tries \d.*try later", busy[2])
    assert dead[:2] == ("dead", "waiting") and "the peer is down" in dead[2]
    assert picky == ("picky", "rejected", rf"439 {article.id} no\xe2\x80\xaethanks")
    assert spared == ("spared", "-", "no record")
    assert took == ("took", "accepted", f"239 {article.id}")

    feeder.ctl("queue", "drop", "dead", article.id)
    assert feeder.finish() == 0
    feeder.ctl("queue", "drop", "busy", "--all")
    assert traced(feeder, article.id)[:2] == [(name, "dropped", "by ringfeedctl queue drop")
                                              for name in ("busy", "dead")]
    assert ("dead", "waiting", "no feeder is running") in traced(feeder, other.id)
    dropped = {peer["name"]: sum(day["dropped"] for day in peer["days"])
               for peer in json.loads(feeder.ctl("stats", "--json").stdout)["peers"]}
    assert (dropped["busy"], dropped["dead"]) == (2, 1)

    (feeder.folder / "articles.3.gz").write_bytes(gzip.compress(b"x" * 1000)[:-10])
    unknown = feeder.ctl("trace", "<never@seen>", check=False)
    assert unknown.returncode == 1 and "resend" in unknown.stderr
    assert "articles.3.gz: the compressed data is damaged" in unknown.stderr


def test_trace_says_how_to_turn_the_article_log_on(feeder, make_peer):
    feeder.configure({"a": make_peer(), "dead": make_peer(up=False)})
    feeder.start()
    sent, waiting = feeder.make_articles(2)
    feeder.feed([sent], "a")
    feeder.feed([waiting], "dead")
    feeder.wait_for_status("a", accepted=1)
    feeder.wait_for_status("dead", backlog=1)
    advice = f"add 'article-log: innfeed.articles' to {feeder.conf}"
    assert advice in feeder.ctl("trace", sent.id, check=False).stderr
    assert advice in feeder.ctl("trace", waiting.id).stdout


def test_stats_outlast_innds_flushes_and_restarts(make_inn, make_peer):
    def totals():
        shown = json.loads(inn.run("ringfeedctl", "stats", "--json").stdout)["peers"]
        return {peer["name"]: [sum(day[key] for day in peer["days"])
                               for key in ("accepted", "refused")] for peer in shown}

    def accepted_by_this_feeder():
        done = inn.run("ringfeedctl", "status", "--json", check=False)
        return done.returncode == 0 and [peer["accepted"] + peer["refused"]
                                         for peer in json.loads(done.stdout)["peers"]]

    inn, greedy = make_inn(), make_peer()
    inn.feed_to({"greedy": greedy, "sated": make_peer(accept=0)})
    inn.start()
    for count in (3, 4):
        inn.post([make_article() for _ in range(count)])
        wait_for(lambda: accepted_by_this_feeder() == [count, count])
        if count == 3:
            inn.ctlinnd("flush", "innfeed!")
            wait_for(lambda: accepted_by_this_feeder() == [0, 0])
    wait_for(lambda: totals() == {"greedy": [7, 0], "sated": [0, 7]}, lambda: f"{totals()}")
    inn.stop()
    wait_for(lambda: not inn.family.pids())
    assert totals() == {"greedy": [7, 0], "sated": [0, 7]}

    def day(ago):
        return datetime.datetime.now(datetime.timezone.utc).date() - datetime.timedelta(ago)

    for ago in (88, 91):
        inn.write(f"spool/innfeed/@ringfeed/totals/{day(ago)}", "version 1\ngreedy accepted 100\n")
    table = inn.run("ringfeedctl", "stats", "greedy").stdout.decode()
    assert re.search(r"^greedy +total +7 +107 ", table, re.M) and "sated" not in table


def test_the_queue_as_json(feeder, make_peer):
    def shown(*arguments):
        return json.loads(feeder.ctl("queue", *arguments).stdout)

    busy = make_peer()
    busy.on("CHECK", "431 {id}")
    feeder.configure({"busy": busy, "dead": make_peer(up=False)})
    feeder.start()
    began = int(time.time())
    feeder.feed(articles := feeder.make_articles(2), "busy", "dead", "stranger")
    feeder.wait_for_status("busy", retrying=2)

    assert [[peer[key] for key in ("name", "configured", "waiting", "retrying", "aside")]
            for peer in shown("--json")["peers"]] == [
        ["busy", True, 0, 2, 0], ["dead", True, 2, 0, 0], ["stranger", False, 2, 0, 0]]
    first, second = shown("list", "dead", "--json")
    assert (first["message_id"], second["location"]) == (articles[0].id, articles[1].location)
    assert began <= first["arrived"] <= time.time()
    assert shown("find", articles[0].id, "--json")[0]["tries"] >= 1
    assert shown("aside", "--json") == []
    assert re.search(r"T\d\d:\d\d:\d\d[+-]\d{4} <", feeder.ctl("queue", "list").stdout)
