"""ringfeed --send: feeding from files and batches, with no INN."""

import bz2
import email.utils
import gzip
import io
import resource
import signal
import subprocess
import tarfile
import time
import zipfile

import pytest

from harness import STALL, lines_of, make_article


def framed(text, miscount=0):
    return b"#! rnews %d\n" % (len(text) + miscount) + text


def batch_of(articles):
    return b"".join(framed(article.text) for article in articles)


def write(feeder, name, data):
    path = feeder.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def assert_got(peer, articles):
    """It was sent exactly these, unchanged, and each once."""
    assert sorted(peer.bodies) == sorted((article.id, article.wire) for article in articles)


@pytest.fixture
def sender(feeder, make_peer):
    """A configured feeder, and a peer that would take an article twice if it came twice."""
    peer = make_peer(remember=False)
    feeder.configure({"a": peer})
    return feeder, peer


@pytest.mark.threaded
def test_every_kind_of_input_arrives_unchanged(sender):
    feeder, peer = sender
    bodies = [b".\n..\n", bytes(range(128, 256)) + b"\n", b"x" * 100_000 + b"\n"]
    files = [make_article(body=body) for body in bodies]
    files[0] = make_article(body=bodies[0], headers={"Date": "Friday, 19-Nov-82 16:14:55 EST"})
    crlf, wire, *batched = (make_article() for _ in range(8))
    listed = feeder.make_articles(2)
    for number, article in enumerate(files):
        write(feeder, f"folder/{number}/article", article.text)
    lines = f"1 {listed[0].id}\r\n{listed[1].location}\n"

    done = feeder.run(
        "--send", feeder.folder / "folder",
        write(feeder, "crlf", crlf.text.replace(b"\n", b"\r\n")), write(feeder, "wire", wire.wire),
        write(feeder, "list", lines.encode()), write(feeder, "batch", batch_of(batched[:2])),
        write(feeder, "batch.gz", gzip.compress(batch_of(batched[2:4]))),
        "-", input=gzip.compress(batch_of(batched[4:])))

    assert done.returncode == 0, done.stderr
    assert_got(peer, [*files, crlf, wire, *listed, *batched])
    assert not list(feeder.backlog.glob("@ringfeed/staged/*"))


def test_archives_arrive_unchanged_and_are_not_extracted(sender):
    feeder, peer = sender
    in_mbox = [make_article(body=b"From here\n\n"), make_article()]
    in_tar, in_batch = make_article(), make_article()
    [local] = feeder.make_articles(1)
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("caf\u00e9/", b"")
        archive.writestr("caf\u00e9/mbox", b"".join(b"From -12\n%s\n" % a.text for a in in_mbox))
    outside = feeder.folder / "outside"
    with tarfile.open(feeder.folder / "news.tar.xz", "w:xz") as archive:
        members = {str(outside): in_tar.text, "li\x1bst": lines_of([local]).encode()}
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
        crosspost = tarfile.TarInfo("crosspost")
        crosspost.type, crosspost.linkname = tarfile.LNKTYPE, str(outside)
        archive.addfile(crosspost)
    uucp = write(feeder, "uucp", b"#! bunbatch\n" + bz2.compress(batch_of([in_batch])))

    done = feeder.run("--send", "-", feeder.folder / "news.tar.xz", uucp, input=zipped.getvalue())
    assert done.returncode == 1
    assert "news.tar.xz: li\\x1bst: rejected: its format is unknown" in done.stderr
    assert "1 rejected, 0 errors" in done.stdout
    assert_got(peer, [*in_mbox, in_tar, in_batch])
    assert not outside.exists()


def test_joined_articles_go_only_if_a_list_vouches_for_them(sender):
    feeder, peer = sender
    outer = make_article(body=b"Body\n" + make_article().text)
    path = write(feeder, "joined", outer.text)
    done = feeder.run("--send", path)
    assert done.returncode == 1 and f'"FILE {outer.id}"' in done.stderr
    assert feeder.run("--send", "-", input=f"{path} {outer.id}\n".encode()).returncode == 0
    assert_got(peer, [outer])


def test_peer_limits_the_run_and_keeps_what_others_are_owed(feeder, make_peer):
    chosen, other = make_peer(), make_peer()
    other.on("IHAVE", STALL)
    feeder.configure({"chosen": chosen, "other": other})
    owed = make_article()
    run = feeder.start("--send", write(feeder, "owed", owed.text), channel=None)
    chosen.wait_for([owed])
    run.process.send_signal(signal.SIGINT)
    assert run.wait() == 75
    other.behave()

    fresh, visited = make_article(), make_article(headers={"Path": "chosen!not-for-mail"})
    [listed] = feeder.make_articles(1)
    done = feeder.run("--peer", "chosen", "--send", "-",
                      write(feeder, "list", lines_of([listed], "other chosen").encode()),
                      input=batch_of([fresh, visited]))
    assert done.returncode == 0 and "other" not in done.stdout, done.stderr
    assert set(chosen.articles) == {owed.id, fresh.id, listed.id}

    assert feeder.run("--send", "-").returncode == 0
    assert set(other.articles) == {owed.id}
    done = feeder.run("--peer", "chosen", "--peer", "Other", "--send", "-")
    assert done.returncode == 1 and "letter case matters, so use other" in done.stderr


def test_a_dry_run_counts_and_touches_nothing(feeder, peer):
    feeder.configure({"a": peer, "b": peer})
    sound, visited = make_article(), make_article(headers={"Path": "b!not-for-mail"})
    batch = batch_of([sound, visited, sound, make_article(headers={"Date": None})])
    before = {*feeder.folder.rglob("*"), feeder.folder / "captured"}
    done = feeder.run("--dry-run", "--send", "-", input=batch)
    assert done.returncode == 1 and "no Date" in done.stderr
    assert done.stdout.splitlines() == [
        "input: 2 to send, 1 repeated, 0 wanted by no peer, 1 rejected, 0 errors",
        "a: would be offered 2 articles", "b: would be offered 1 article",
        "newsgroup misc.test is needed for 2 articles"]
    assert set(feeder.folder.rglob("*")) == before and not peer.seen()


def test_every_date_that_innd_accepts_is_sent(make_inn, sender):
    feeder, peer = sender
    weekdays = ["", "Wed, ", "mar., ", "(1) Mittwoch "]
    days = ["4 Jun 1997 11:22:33", "04June97 1 : 2", "4 jun. 199711:22:333", "4-Jun-97 11:22"]
    zones = ["", " 0200", ' "GMT"', " EST5EDT", " +9999", " MET DST (", " +02:00 Jun", ".5 PM"]
    articles = [make_article(headers={"Date": weekday + day + zone})
                for weekday in weekdays for day in days for zone in zones]
    inn = make_inn()
    inn.start()
    stored = {article.id for article in articles if inn.offer(article.id, article.wire)}
    assert len(stored) > len(articles) / 2
    feeder.run("--send", "-", input=batch_of(articles))
    assert stored <= set(peer.articles)


def test_a_repeated_id_goes_once(sender):
    feeder, peer = sender
    first = make_article()
    other = make_article(first.id, body=b"Another text\n")
    assert feeder.run("--send", "-", input=batch_of([first, other, first])).returncode == 0
    assert_got(peer, [first])


def test_unsound_articles_are_rejected_with_their_reasons(sender):
    feeder, peer = sender
    ahead = email.utils.formatdate(time.time() + 25 * 3600)
    faults = {"no Message-ID": {"Message-ID": None}, "no Newsgroups": {"Newsgroups": None},
              "no Date": {"Date": None}, "in the future": {"Date": ahead}}
    sound = make_article()
    unsound = [make_article(headers=headers) for headers in faults.values()]

    done = feeder.run("--send", "-", input=batch_of([*unsound, sound]))
    assert done.returncode == 1
    assert all(reason in done.stderr for reason in faults), done.stderr
    assert_got(peer, [sound])


def test_a_damaged_batch_still_yields_its_sound_articles(sender):
    feeder, peer = sender
    first, miscounted, third, cut = (make_article() for _ in range(4))
    parts = [framed(first.text), framed(miscounted.text, -7), framed(third.text),
             framed(cut.text)[:-5]]
    path = write(feeder, "batch", b"".join(parts))

    done = feeder.run("--send", path)
    assert done.returncode == 1
    assert f"{path}: offset {len(parts[0])}: miscounted" in done.stderr
    assert f"{path}: offset {len(b''.join(parts[:3]))}: truncated" in done.stderr
    assert_got(peer, [first, third])


def test_lines_that_end_in_cr_alone(sender):
    feeder, peer = sender
    listed = feeder.make_articles(3)
    texts = {"list": lines_of(listed).encode(),
             "article": make_article().text, "batch": batch_of([make_article()])}
    done = feeder.run("--send", *(write(feeder, name, text.replace(b"\n", b"\r"))
                                  for name, text in texts.items()))
    assert done.returncode == 1
    assert all(f"{name}: its lines end in CR alone" in done.stderr for name in ("article", "batch"))
    assert_got(peer, listed)


def test_pathhost_is_put_in_front_of_path(feeder, peer):
    article = make_article()
    feeder.configure({"a": peer}, pathhost="relay.example")
    assert feeder.run("--send", "-", input=article.text).returncode == 0
    assert peer.articles[article.id] == article.wire.replace(b"Path: ", b"Path: relay.example!")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes(feeder, make_peer, how):
    stalling, quick = make_peer(), make_peer()
    stalling.on("IHAVE", STALL)
    feeder.configure({"stalling": stalling, "quick": quick})
    articles = [make_article() for _ in range(200)]
    path = write(feeder, "batch", batch_of(articles))
    run = feeder.start("--send", path, channel=None)
    quick.wait_for(articles)
    run.process.send_signal(how)
    assert run.wait() != 0

    stalling.behave()
    offers = len(quick.seen("CHECK", "TAKETHIS"))
    assert feeder.run("--send", path).returncode == 0
    stalling.wait_for(articles)
    if how == signal.SIGINT:
        assert len(quick.seen("CHECK", "TAKETHIS")) == offers


@pytest.mark.slow
def test_what_a_dead_peer_missed_is_reported_and_kept(feeder, make_peer):
    peer = make_peer(up=False)
    feeder.configure({"absent": peer})
    articles = [make_article() for _ in range(3)]
    done = feeder.run("--send", "-", input=batch_of(articles))
    assert done.returncode == 75
    assert "absent" in done.stdout + done.stderr

    peer.start()
    assert feeder.run("--send", "-").returncode == 0
    assert_got(peer, articles)


@pytest.mark.threaded
def test_an_open_pipe_is_fed_as_it_comes(sender):
    feeder, peer = sender
    first, second = make_article(), make_article()
    feeder.start("--send", "-", channel="pipe")
    data = batch_of([first, second])
    feeder.write(data[:-10])
    peer.wait_for([first])
    feeder.write(data[-10:])
    assert feeder.finish() == 0
    assert_got(peer, [first, second])


@pytest.mark.unsanitized
def test_a_batch_far_larger_than_memory(feeder, make_peer):
    cap, size = 96 << 20, 200_000
    articles = [make_article(body=b"") for _ in range(4 * cap // size)]
    wanted = {article.id for article in articles[::100]}
    peer = make_peer(accept=wanted.__contains__)
    feeder.configure({"a": peer})
    body = (b"x" * 99 + b"\n") * (size // 100)

    run = feeder.start("--send", "-", channel=None, stdin=subprocess.PIPE)
    resource.prlimit(run.pid, resource.RLIMIT_DATA, (cap, cap))
    with run.process.stdin as pipe:
        for article in articles:
            pipe.write(framed(article.text + body))
    assert run.wait() == 0
    assert len(peer.offered()) == len(articles) and set(peer.articles) == wanted


def test_a_batch_file_of_innd_reaches_another_innd(make_inn, feeder):
    source, target = make_inn(), make_inn()
    source.set_newsfeeds("with-ids:*:Tf,Wnm:", "tokens:*:Tf,Wn:")
    source.start()
    target.start()
    articles = [make_article() for _ in range(5)]
    source.post(articles)
    source.stop()

    feeder.environment["INNCONF"] = str(source.inn_conf)
    feeder.configure({"target": target})
    for name in ("tokens", "with-ids"):
        done = feeder.run("--send", source.outgoing / name)
        assert done.returncode == 0, done.stderr
        target.wait_for(articles)
