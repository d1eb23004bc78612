"""The command line and innfeed.conf, through the real program and beside the real innfeed."""

import re

import pytest

from harness import ROOT


# In the manner of the samples of the 1990s, with the defaults below the peers.
OLD_SAMPLE = """\
pid-file:               innfeed.pid
use-mmap:               false
stdio-fdmax:            0
log-time-format:        "%a %b %d %H:%M:%S %Y"
backlog-rotate-period:  60
backlog-ckpt-period:    30

group old-friends {
        max-connections: 1
        peer uunet {
                ip-name:        127.0.0.1
                port-number:    PORT
        }
}

article-timeout:        600
max-connections:        5
max-queue-size:         5
no-check-high:          95.0
no-check-low:           90.0
backlog-limit:          0
backlog-factor:         1.10
backlog-limit-highwater: 0
"""

# Corners of the grammar, each of which innfeed loads.
ODD_FILES = [
    "# nothing\n",
    "PEER a { } GrOuP g { group h { peer b { } } }",
    "max-connections\n:\n010\npeer a\n{\n}\n",
    "initial-connections: -\nno-check-filter: 5.\ndebug-level: high\nno-backlog: maybe\n",
    "x: 'a'\ny: '\\007'\nz: '\\n'\nq: '\"'\nh: '#'\nlog-file: 'quoted'\n",
    'long: "two\n lines \\\n and \\q \\" more"\nempty: ""\nbraces: a{b}c}\n',
    "peer a { username: u password: p} }\npeer b { ip-name: b#comment\n }",
    "peer a { peer inner { } }",
    "Max-Connections: 3\nmax-connections: 4\n",
    "peer a { max-queue-size: 0 dynamic-method: 9 article-timeout: -1 no-check-high: 200.0 }",
    "username: u\npassword: p\nip-name: x\npeer a { pid-file: x bindaddress: all }",
    "backlog-directory: nowhere\nnews-spool: /nowhere\nstats-period: 0\n",
    "deliver-authname: a\ndeliver-rcpt-to: +%s\nbacklog-highwater: 5\n",
    "# caf\xe9\ngroup g {\n$INCLUDE etc/included\n}\n",
    OLD_SAMPLE.replace("PORT", "119"),
]


def shown(text, peer):
    """key -> (value, origin) from the output of --show."""
    block = re.search(rf"^peer {peer} {{\n(.*?)^}}", text, re.MULTILINE | re.DOTALL)[1]
    return {key: rest for key, *rest in re.findall(r"(\S+): (.*?) +# (.*)", block)}


def check_with_both(inn, text):
    inn.write("etc/innfeed.conf", text.encode("latin-1"))
    theirs = inn.run("innfeed", "-C", check=False)
    assert b"config loading succeeded" in theirs.stdout + theirs.stderr, text
    return inn.run("ringfeed", "-C", "--show").stdout.decode()


def test_what_innfeed_loads_we_load(make_inn):
    inn = make_inn(storage="tradspool")
    inn.write("etc/included", "peer included { }\n")
    for text in ODD_FILES:
        assert ": ok, " in check_with_both(inn, text), text


def test_inns_own_sample_loads_with_every_line_switched_on(make_inn):
    inn = make_inn(storage="tradspool")
    sample = (inn.installation.source / "etc/news/innfeed.conf").read_text()
    entries = re.findall(r"^#( *(?:[a-z0-9-]+: +[^ #].*|(?:peer|group) .*{|}))$", sample, re.M)
    assert len(entries) > 50
    assert re.search(r": ok, \d+ peers", check_with_both(inn, "\n".join(entries) + "\n"))
    assert not re.search(rb"innfeed.conf:\d+: warning", inn.run("ringfeed", "-C").stderr)


def test_innd_accepts_our_newsfeeds_lines(make_inn):
    inn = make_inn(storage="tradspool")
    lines = (ROOT / "conf/newsfeeds").read_text()
    inn.set_newsfeeds(lines.replace("/usr/bin/ringfeed", str(inn.installation.program("ringfeed"))))
    assert inn.run("innd", "-s", check=False).returncode == 0
    inn.set_newsfeeds(lines.replace(":Tm:", ":T?:"))
    assert inn.run("innd", "-s", check=False).returncode != 0


def test_an_old_sample_is_obeyed_and_its_brake_is_named(feeder, make_peer):
    peer = make_peer(delay=0.1)
    feeder.configure(text=OLD_SAMPLE.replace("PORT", str(peer.port)), pid_file=None)
    checked = feeder.run("-C")
    assert checked.returncode == 0
    assert "max-queue-size holds a connection to 5 articles" in checked.stderr
    assert "stdio-fdmax is not needed: " in checked.stderr
    assert "warning" not in checked.stderr

    articles = feeder.make_articles(20)
    feeder.start()
    feeder.feed(articles, "uunet")
    peer.wait_for(articles)
    assert len(peer.connections) == 1
    # An article's place is free only once a reply has come, so any six offers span a delay.
    times = [command.time for command in peer.seen("CHECK")]
    assert len(times) == 20
    assert all(later - earlier >= 0.1 for earlier, later in zip(times, times[5:]))


def test_a_file_from_windows_feeds_and_logs_in(feeder, make_peer):
    peer = make_peer(login=("feeder", "012345"))
    feeder.configure(text=f"Peer a{{\n IP-Name: 127.0.0.1\n Port-Number: \"{peer.port}\"\n"
                          " username: feeder\n password: 012345\n streaming: no}\n")
    feeder.conf.write_bytes(feeder.conf.read_text().replace("\n", "\r\n").encode("utf-16"))
    articles = feeder.make_articles(3)
    feeder.start("-d", 5)
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    assert len(peer.seen("IHAVE")) == 3
    assert feeder.finish() == 0
    assert "012345" not in feeder.log()


def test_show_gives_each_value_with_its_origin_and_hides_passwords(feeder):
    (feeder.folder / "secret").write_text("hunter3\n")
    feeder.conf.write_text("group fast {\n max-connections: 8\n"
                           " peer a { tls: implicit username: u password: hunter2 }\n}\n"
                           "peer b { username: u password-file: secret }\n")
    before = set(feeder.folder.rglob("*"))
    done = feeder.run("-C", "--show", "-e", "1k")
    assert done.returncode == 0
    assert "hunter" not in done.stdout + done.stderr
    a = shown(done.stdout, "a")
    assert a["max-connections"] == ["8", f'{feeder.conf}:2, group "fast"']
    assert a["port-number"] == ["563", "default, for implicit TLS"]
    assert a["password"] == ["(hidden)", f"{feeder.conf}:3"]
    assert a["backlog-limit"] == ["1024", "-e"]
    assert shown(done.stdout, "b")["max-connections"] == ["2", "default"]
    assert set(feeder.folder.rglob("*")) - before <= set(feeder.logs())


@pytest.mark.parametrize("text, code, message", [
    ("peer a {\n port: 433\n}", 0, ':2: warning: unknown key "port" is ignored; did you mean'),
    ("peer a {\n port-number: x\n}", 1, ':2: port-number takes a whole number, not "x"'),
    ("\npeer a {\n", 1, ":2: the block that opens here has no closing '}'"),
    ("tls: \x1b[2J", 1, ':1: tls takes none, starttls or implicit, not "\\x1b[2J"'),
])
def test_check_names_file_line_and_cause(feeder, text, code, message):
    feeder.conf.write_text(text)
    done = feeder.run("-C")
    assert done.returncode == code
    assert done.stderr.startswith(f"{feeder.conf}{message}")


def test_help_version_and_mistakes_follow_convention(feeder):
    usage = feeder.run("--help")
    assert (usage.returncode, usage.stderr) == (0, "")
    flags = set(re.findall(r"(?<![\w-])--?[a-zA-Z][a-z-]*", usage.stdout))
    assert {f"-{letter}" for letter in "abcCdehlmMopsSvxyz"} <= flags
    manual = (ROOT / "docs/ringfeed.md").read_text()
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", manual)] == []

    assert re.fullmatch(r"ringfeed \d+\.\d+\S*\n", feeder.run("--version").stdout)
    mistake = feeder.run("--no-such-flag")
    assert (mistake.returncode, mistake.stdout) == (2, "")
    assert "--no-such-flag" in mistake.stderr
    assert feeder.run("-C").returncode == 1  # the file was never written
