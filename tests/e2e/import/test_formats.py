"""ringfeed --send: the files that INN's own tools and mail readers leave."""

import os
import shutil
import tarfile

import pytest

from harness import make_article

SEPARATOR = b"From nobody Thu Dec  8 12:55:04 2016\n"


def send(feeder, peer, *paths):
    """Returns the finished run, and what the peer got."""
    feeder.configure({"a": peer})
    return feeder.run("--send", *paths), sorted(peer.bodies)


def as_sent(articles):
    return sorted((article.id, article.wire) for article in articles)


@pytest.mark.parametrize("tool", ["archive", "sm"])
def test_what_inn_writes_arrives_unchanged(make_inn, feeder, peer, tool):
    inn = make_inn()
    bodies = [b".\n-----------\n>From here\n\n", b"Note: a\n-----------\n", b"Last\n"]
    articles = [make_article(body=body) for body in bodies]
    inn.store(articles)
    tokens = "".join(f"{article.location}\n" for article in articles).encode()
    path = inn.folder / "saved"
    if tool == "archive":
        path.mkdir()
        inn.give(path)
        inn.run("archive", "-c", "-a", path, input=tokens)
    else:
        path.write_bytes(inn.run("sm", "-R", input=tokens).stdout)

    done, got = send(feeder, peer, path)
    assert done.returncode == 0, done.stderr
    assert got == as_sent(articles)


@pytest.mark.parametrize("packing", [None, "tar", "zip"])
def test_a_maildir_reads_alike_packed_or_not(feeder, peer, packing):
    wanted = {name: make_article() for name in ["cur/1.a:2,S", "new/2.a", ".saved.old/cur/3.a:2,"]}
    files = {name: article.text for name, article in wanted.items()}
    files |= {name: make_article().text for name in ["cur/4.a:2,ST", "tmp/1700000000.a"]}
    files |= {"dovecot-uidlist": b"3 V1 N5\n", ".saved.old/maildirfolder": b""}
    path = feeder.folder / "Mail"
    for name, data in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)

    done, got = send(feeder, peer, shutil.make_archive(path, packing, path) if packing else path)
    assert done.returncode == 0, done.stderr
    assert got == as_sent(wanted.values())
    for line in ["1 skipped: marked as deleted", "1 skipped: in a Maildir's tmp",
                 "2 skipped: a mail reader's index"]:
        assert line in done.stdout


def test_links_in_a_tar_are_counted(feeder, peer):
    article = make_article()
    group = feeder.folder / "group"
    group.mkdir()
    (group / "1").write_bytes(article.text)
    os.link(group / "1", group / "2")
    (group / "3").symlink_to("../other/1")
    with tarfile.open(feeder.folder / "group.tar", "w") as archive:
        archive.add(group, "group")

    done, got = send(feeder, peer, feeder.folder / "group.tar")
    assert done.returncode == 0 and got == as_sent([article])
    assert "1 skipped: a hard link" in done.stdout and "1 skipped: a symbolic link" in done.stdout


def test_an_article_in_doubt_goes_once_a_list_names_it(feeder, peer):
    doubted = make_article(body=b"I got this:\n\n" + SEPARATOR + make_article().text)
    articles = [make_article(), doubted, make_article()]
    path = feeder.folder / "mbox"
    path.write_bytes(b"".join(SEPARATOR + article.text + b"\n" for article in articles))
    done, got = send(feeder, peer, path)
    assert done.returncode == 1 and f'"FILE {doubted.id}"' in done.stderr
    assert got == as_sent(articles[::2])

    path.write_bytes(doubted.text)
    assert feeder.run("--send", "-", input=f"{path} {doubted.id}\n".encode()).returncode == 0
    assert sorted(peer.bodies) == as_sent(articles)
