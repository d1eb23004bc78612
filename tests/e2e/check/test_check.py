"""What -C foretells about a site, and that reload and probe agree with it."""

import os
import re
import subprocess

import pytest

from harness import wait_for
from harness.certificates import Identity


@pytest.fixture
def inn(make_inn, peer):
    if os.geteuid() != 0:
        pytest.skip("only root can make files that user news cannot use")
    inn = make_inn()
    inn.feed_to({"a": peer})
    return inn


def as_root(inn, name, *arguments):
    process = inn.spawn(name, *arguments, user=0, group=0, stdout=subprocess.PIPE,
                        stderr=subprocess.STDOUT, text=True)
    output = process.communicate(timeout=60)[0]
    return process.returncode, output


def check(inn, *arguments):
    """-C's exit code and output, which must be the same for root and for user news."""
    done = inn.run("ringfeed", "-C", *arguments, check=False)
    checked = done.returncode, (done.stderr + done.stdout).decode()
    assert as_root(inn, "ringfeed", "-C", *arguments) == checked
    return checked


def close_to_news(path):
    path.touch()
    os.chown(path, 0, 0)
    path.chmod(0o700)
    return path


def test_a_sound_site_draws_no_remark_and_is_left_untouched(inn):
    before = set(inn.folder.rglob("*"))
    assert check(inn) == (0, f"{inn.feeder_conf}: ok, 1 peer\n")
    assert set(inn.folder.rglob("*")) == before


@pytest.mark.parametrize("name, code, message", [
    ("spool/one", 1, "the spool cannot be read: .*/one: Permission denied; let user news read it"),
    ("spool/articles", 1, "the spool cannot be read: .*/articles: Permission denied; let"),
    ("etc/cycbuff.conf", 1, "the spool cannot be read: .*/cycbuff.conf"),
    ("spool/innfeed", 1, "the queue cannot be written: .*; give .*/innfeed to user news"),
    ("log/innfeed.log", 0, "warning: log-file cannot be written: .*; give it to user news"),
    ("run", 0, "warning: pid-file cannot be written"),
    ("spool/outgoing/innfeed!", 0, "warning: innd's spill file cannot be taken"),
    ("spool/innfeed/a.output", 0, "warning: innfeed's backlog cannot be taken"),
    ("etc/newsfeeds", 0, "warning: .*newsfeeds: Permission denied; make it readable"),
])
def test_a_file_that_is_closed_to_the_feeder(inn, name, code, message):
    close_to_news(inn.folder / name)
    checked = check(inn)
    assert checked[0] == code and re.search(message, checked[1]), checked[1]


def test_a_queue_that_root_has_made_is_reported_with_its_remedy(inn):
    assert as_root(inn, "ringfeed", "-x")[0] == 0
    code, output = check(inn)
    assert code == 1
    subprocess.run(re.search("run '(chown .*)'", output)[1].split(), check=True)
    assert check(inn)[0] == 0


@pytest.mark.parametrize("key", ["password_file", "tls_ca_file", "tls_cert_file", "tls_key_file"])
def test_check_and_probe_judge_a_peers_files_as_the_feeder(inn, make_peer, key):
    ours, theirs = Identity(inn.folder, "ours"), Identity(inn.folder, "theirs")
    inn.give(ours.key)
    peer = make_peer(login=("me", "open-sesame"), tls=theirs.server_context())
    files = {"password_file": inn.write("etc/password", "open-sesame\n"),
             "tls_ca_file": theirs.cert, "tls_cert_file": ours.cert, "tls_key_file": ours.key}
    inn.feed_to({"a": peer.conf(username="me", tls="implicit", tls_name="theirs", **files)})
    assert check(inn)[0] == as_root(inn, "ringfeedctl", "probe", "a")[0] == 0
    close_to_news(files[key])
    for code, output in (check(inn), as_root(inn, "ringfeedctl", "probe", "a")):
        assert code == 1 and f"{files[key]}: Permission denied" in output
        assert "open-sesame" not in output


def test_root_is_told_when_the_feeder_cannot_read_its_configuration(inn, workdir):
    draft = close_to_news(workdir / "draft.conf")
    draft.write_text(inn.feeder_conf.read_text())
    code, output = as_root(inn, "ringfeed", "-C", "-c", draft)
    assert code == 0 and re.search("warning: .*Permission denied.*runs as user news", output)
    close_to_news(inn.feeder_conf)
    code, output = as_root(inn, "ringfeed", "-C")
    assert code == 1 and "runs as user news" in output


def test_a_third_user_is_told_that_access_was_not_checked(inn):
    process = inn.spawn("ringfeed", "-C", user=12345, group=12345, stderr=subprocess.PIPE)
    assert b"run this as news or as root" in process.communicate(timeout=60)[1]
    assert process.returncode == 0


CHANNEL = "innfeed!:!*:Tc,Wnm*:/usr/lib/news/bin/innfeed"
FUNNEL = "a/a.example:*:Tm:innfeed!"


@pytest.mark.parametrize("entries, code, message", [
    ([CHANNEL, FUNNEL, "b:*:Tm:innfeed!"], 0, r"newsfeeds:4: warning: .* has no peer b, .*; add"),
    ([CHANNEL], 0, r"warning: peer a has no entry, .*'a:\*,.*@local.\*:Tm:innfeed!'"),
    ([CHANNEL + "e", FUNNEL], 0, r"newsfeeds:2: warning: there is no program \S+/innfeede"),
    ([CHANNEL, "a:*:Tf,Wnm:"], 0, r"newsfeeds:3: warning: this entry does not lead to innfeed!"),
    ([], 0, r"warning: no entry gives this feeder articles"),
    ([CHANNEL.replace(",Wnm*", ""), FUNNEL], 1, r"newsfeeds:2: .* lines of Wn, .*use Wnm\*"),
    ([CHANNEL.replace("Wnm*", "Wmn*"), FUNNEL], 1, r"newsfeeds:2: .* lines of Wmn\*"),
    ([CHANNEL.replace("Wnm*", "Wnmb*"), FUNNEL], 0, r"newsfeeds:2: warning: with Wnmb\*"),
    ([CHANNEL.replace("Wnm*", "Wnm"), FUNNEL], 0, r"newsfeeds:2: warning: with no \*"),
    ([CHANNEL.replace("Tc", "Tp"), FUNNEL], 1, r"newsfeeds:2: .* with Tp; use Tc"),
    ([CHANNEL.replace("Tc", "Tx"), FUNNEL], 0, r"newsfeeds:2: warning: with Tx"),
    ([CHANNEL + " -q", FUNNEL], 1, r"newsfeeds:2: ringfeed would refuse these flags"),
    ([CHANNEL + " -b /proc/none", FUNNEL], 1, r"flags of this entry\nthe queue cannot be written"),
    ([CHANNEL + " -y", FUNNEL, "b:*:Tm:innfeed!"], 0, r"^[^\n]*note: [^\n]*\n[^\n]*ok, 1 peer"),
    (["innfeed!:!*:Tf,Wfm*:lines", FUNNEL], 0, r"note: .*run 'ringfeed \S+/outgoing/lines'"),
])
def test_newsfeeds_is_compared_with_the_configuration(inn, entries, code, message):
    inn.set_newsfeeds(*entries)
    checked = check(inn)
    assert checked[0] == code and re.search(message, checked[1]), checked[1]


@pytest.mark.parametrize("name", ["draft.conf", "draft"])
def test_a_configuration_given_without_c_is_the_one_checked(inn, name):
    draft = inn.write(name, "# new\npeer a {\n  max-connections: many\n}\n")
    code, output = check(inn, draft)
    assert code == 1 and f"{draft}:3: " in output


def test_a_funnel_file_given_to_check_is_not_taken_for_a_configuration(inn):
    funnel = inn.write("funnel", "@0301434E46533100000000000A0000000001@ <a:b@example> a\n")
    code, output = check(inn, funnel)
    assert code == 0 and f"{inn.feeder_conf}: ok" in output


@pytest.mark.parametrize("keys, code", [
    ({"max_connections": "many"}, 1), ({"newsgroups": "!alt.*"}, 0),
    ({"transport": "rnews", "rnews_directory": "/dev/null/out"}, 1)])
def test_reload_says_what_check_says(feeder, peer, keys, code):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    feeder.configure({"a": peer.conf(**keys), "b": peer})
    checked, reloaded = feeder.run("-C"), feeder.ctl("reload", check=False)
    assert checked.returncode == reloaded.returncode == code
    assert checked.stderr and reloaded.stderr.startswith(checked.stderr)
    assert "reloaded the configuration" in reloaded.stdout + reloaded.stderr
    assert feeder.peer_status("b")


def test_reload_says_that_a_new_backlog_directory_must_wait(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    feeder.configure({"a": peer}, backlog_directory=feeder.folder / "new")
    assert "takes effect at the next start" in feeder.ctl("-b", feeder.backlog, "reload").stderr


@pytest.mark.parametrize("command", ["status", "reload"])
def test_ctl_tells_a_feeder_that_waits_for_its_file_from_none(feeder, peer, command):
    feeder.configure({"a": peer}, text="peer b {\n")
    feeder.start()
    feeder.wait_for_log("input is being kept")
    done = feeder.ctl(command, check=False)
    assert done.returncode == 1
    assert re.search(r"is running .* until this is mended: \S+innfeed.conf:\d+", done.stderr)
    assert feeder.finish() == 1
    wait_for(lambda: "no feeder is running" in feeder.ctl(command, check=False).stderr)


@pytest.mark.parametrize("key", ["username", "password", "password_file"])
def test_a_login_too_long_for_a_command_is_reported_by_its_length(feeder, peer, key):
    long = "sesame" * 100
    (feeder.folder / "secret").write_text(long + "\n")
    keys = {"username": "fred", key: feeder.folder / "secret" if key == "password_file" else long}
    if key == "username":
        keys["password"] = "sesame"
    feeder.configure({"a": peer.conf(**keys)})
    done = feeder.run("-C")
    said = done.stdout + done.stderr
    assert done.returncode == 1 and f"the {key[:8]} has 600 bytes" in said and "sesame" not in said
