"""An article that makes a batch fail holds up no others, and an outage sets none aside."""

import pytest

from harness import make_article, wait_for
from harness.batches import texts_in, texts_of

POISON = b"poison\n"


@pytest.fixture
def taken(feeder):
    """Starts a feed to a command that fails on POISON, or while the file "outage" exists.

    Returns the folder of the batches that it took. The file "runs" has a line for each run.
    """
    folder = feeder.folder / "taken"
    folder.mkdir()
    script = feeder.folder / "take.sh"
    script.write_text(f"cd {folder}; echo >> ../runs; cat > .$$\n"
                      "if [ -e ../outage ] || grep -qx poison .$$; then echo choked; exit 1; fi\n"
                      "mv .$$ $$\n")
    feeder.configure({"a": {"transport": "rnews", "rnews_command": f"/bin/sh {script}"}},
                     max_connections=1)
    feeder.start()
    return folder


def runs(feeder):
    path = feeder.folder / "runs"
    return len(path.read_text()) if path.exists() else 0


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 17, 40])
def test_a_bad_article_is_set_aside_and_the_rest_of_its_batch_goes(feeder, taken, place):
    sound = feeder.make_articles(40)
    bad = feeder.store(make_article(body=POISON))
    feeder.feed([*sound[:place], bad, *sound[place:]], "a")
    feeder.wait_for_status("a", accepted=40)
    assert texts_in(taken) == texts_of(sound)
    feeder.wait_for_status("a", aside=1, backlog=0)
    feeder.wait_for_log(f"a set aside {bad.id}: .*choked")


def test_a_run_of_bad_articles_does_not_hold_up_those_behind_it(feeder, taken):
    sound = feeder.make_articles(30)
    feeder.feed([*feeder.make_articles(12, body=POISON), *sound], "a")
    feeder.wait_for_status("a", accepted=30)
    assert texts_in(taken) == texts_of(sound)


@pytest.mark.slow
@pytest.mark.parametrize("count, failures", [(1, 6), (200, 36)])
def test_a_command_that_fails_on_everything_sets_nothing_aside(feeder, taken, count, failures):
    feeder.feed(feeder.make_articles(1), "a")
    feeder.wait_for_status("a", accepted=1)
    (feeder.folder / "outage").touch()
    feeder.feed(feeder.make_articles(count), "a")
    wait_for(lambda: runs(feeder) > failures, "several attempts")
    status = feeder.wait_for_status("a", backlog=count, aside=0)
    assert "choked" in str(status)

    (feeder.folder / "outage").unlink()
    feeder.ctl("retry")
    feeder.wait_for_status("a", accepted=1 + count, aside=0)
