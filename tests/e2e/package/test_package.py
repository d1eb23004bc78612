"""The Debian package and the tarball that `tools/run package` made, and `cmake --install`."""

import contextlib
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, program
from harness.certificates import Identity
from harness.name_server import NameServer

pytestmark = pytest.mark.packaged

PROGRAMS = ["ringfeed", "ringfeedctl", "ringfeed-load", "ringfeed-sink"]
MANUALS = {"ringfeed.8": "--dynamic-peers", "ringfeedctl.8": "queue requeue",
           "ringfeed.conf.5": "max-queue-size", "ringfeed-load.1": "--peers",
           "ringfeed-sink.1": "--accept"}


def output_of(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def package(pattern):
    """The newest that matches."""
    return max((ROOT / "build").glob(pattern), key=os.path.getmtime)


@pytest.fixture
def deb():
    return package("ringfeed_*.deb")


@pytest.fixture
def tree(workdir, deb):
    """What is below /usr in the Debian package."""
    output_of("dpkg-deb", "--raw-extract", deb, workdir / "tree")
    return workdir / "tree/usr"


@pytest.fixture
def unpacked(workdir):
    """The folder that the tarball holds."""
    output_of("tar", "-C", workdir, "-xf", package("ringfeed-*.tar.gz"))
    folder, = workdir.glob("ringfeed-*")
    return folder


def assert_feeds(prefix, feeder, peer, monkeypatch):
    monkeypatch.setenv("RINGFEED_BIN", str(prefix / "bin"))
    for name in PROGRAMS:
        assert str(ROOT) not in output_of("ldd", program(name))
        assert output_of(program(name), "--version").startswith(name)
    assert feeder.run("--version").args[0] == str(prefix / "bin/ringfeed")
    output_of(program("ringfeed"), "-C", "-c", prefix / "share/doc/ringfeed/conf/innfeed.conf")
    feeder.configure({"upstream": peer})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(20), "upstream")
    peer.wait_for(articles)
    feeder.wait_for_status("upstream", accepted=20)


def assert_dependencies_cover_the_libraries(deb, tree):
    depends = re.findall(r"(?:^|, )([^ ,\n]+)", output_of("dpkg-deb", "-f", deb, "Depends"))
    provided = {Path(path).name for path in output_of("dpkg", "-L", *(
        f"{name}:{deb.stem.rpartition('_')[2]}" for name in depends)).split()}
    needed = set(re.findall(r"NEEDED +(\S+)", output_of("objdump", "-p", *tree.glob("bin/*"))))
    assert "liblmdb.so.0" in needed and needed <= provided


def assert_manuals_render(tree):
    for page, words in MANUALS.items():
        name, _, section = page.rpartition(".")
        done = subprocess.run(["man", "--warnings", "-M", tree / "share/man", section, name],
                              capture_output=True, text=True, check=True,
                              env={**os.environ, "MANWIDTH": "100", "LC_ALL": "C.UTF-8"})
        assert done.stderr == "", page
        assert re.search(rf"NAME\s+{name} - ", done.stdout) and words in done.stdout, page


def assert_completion_works(tree, conf):
    def offers(*words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
                  '"_$1" "$1" "${!#}"; echo "${COMPREPLY[@]}"')
        file = tree / "share/bash-completion/completions" / words[0]
        return output_of("bash", "-c", script, file, *words,
                         env={"PATH": f"{tree}/bin:/usr/bin:/bin"}).split()

    assert offers("ringfeed", "--dyn") == ["--dynamic-peers"]
    assert offers("ringfeedctl", "re") == ["resume", "retry", "reload", "resend"]
    assert offers("ringfeedctl", "queue", "c") == ["compact"]
    assert offers("ringfeedctl", "status", "--j") == ["--json"]
    assert offers("ringfeedctl", "-c", conf, "pause", "") == ["upstream"]


def test_the_package_is_complete_and_its_programs_feed(deb, tree, feeder, peer, monkeypatch):
    for line in output_of("dpkg-deb", "--contents", deb).splitlines():
        assert re.match(r"(drwxr-xr-x|-rwxr-xr-x|-rw-r--r--) root/root ", line)
    assert sorted(path.name for path in tree.glob("bin/*")) == sorted(PROGRAMS)
    version = output_of("dpkg-deb", "-f", deb, "Version")
    assert output_of(tree / "bin/ringfeed", "--version") == f"ringfeed {version}"
    for name in ("conf/newsfeeds", "conf/alerts.yml", "conf/grafana.json", "docs/migrating.md",
                 "copyright"):
        assert (tree / "share/doc/ringfeed" / name).is_file()
    assert_dependencies_cover_the_libraries(deb, tree)
    assert_manuals_render(tree)
    assert_feeds(tree, feeder, peer, monkeypatch)
    assert_completion_works(tree, feeder.conf)


def test_the_programs_of_the_package_are_hardened(tree):
    for name in PROGRAMS:
        dynamic = output_of("readelf", "--wide", "--dynamic", "--dyn-syms", tree / "bin" / name)
        assert re.search("FLAGS_1.*NOW PIE", dynamic) and "__stack_chk_fail" in dynamic
    assert re.search(r" __\w+_chk@", output_of("nm", "-D", tree / "bin/ringfeed"))


def test_the_service_and_the_logrotate_file_are_well_formed(tree, workdir):
    unit, = tree.parent.glob("**/systemd/system/ringfeed.service")
    moved = workdir / unit.name
    moved.write_text(unit.read_text().replace("/usr/bin", str(tree / "bin")))
    checked = subprocess.run(["systemd-analyze", "verify", "--man=no", moved], text=True,
                             capture_output=True, check=True)
    assert unit.name not in checked.stderr
    rules = tree.parent / "etc/logrotate.d/ringfeed"
    checked = subprocess.run(["/usr/sbin/logrotate", "--debug", "-s", workdir / "state", rules],
                             text=True, capture_output=True, check=True)
    assert "error" not in checked.stderr
    assert shlex.split(re.search("ExecStart=(.*)", unit.read_text())[1])[1] in rules.read_text()


def test_the_programs_of_cmake_install_feed(workdir, feeder, peer, monkeypatch):
    output_of("cmake", "--install", program("ringfeed").parents[1], "--prefix", workdir / "local")
    assert_feeds(workdir / "local", feeder, peer, monkeypatch)


def test_the_tarball_feeds_on_a_bare_system(unpacked, workdir, feeder, make_peer, monkeypatch):
    """The system is the folder that RINGFEED_BARE_SYSTEM names, or else an empty one."""
    if os.geteuid() != 0:
        pytest.skip("only root can change the root directory")
    root = Path(os.environ.get("RINGFEED_BARE_SYSTEM", workdir / "root"))
    for folder in ("proc", "dev", "tmp", "etc"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    authority = Identity(workdir, "ca.test.example")
    peers = {name: make_peer(tls=Identity(workdir, name, authority).server_context())
             for name in ("by-dns.test.example", "by-hosts.test.example")}
    with contextlib.closing(NameServer("127.0.0.1")) as name_server:
        # This /etc is that of a system which keeps its certificates elsewhere than Debian does,
        # and which has name services that a static program cannot load.
        etc = workdir / "etc"
        (etc / "pki/tls/certs").mkdir(parents=True)
        (etc / "pki/tls/certs/ca-bundle.crt").write_text(authority.cert.read_text())
        (etc / "resolv.conf").write_text(f"nameserver {name_server.address}\n")
        (etc / "hosts").write_text("127.0.0.1 by-hosts.test.example\n")
        (etc / "nsswitch.conf").write_text("hosts: compat mymachines resolve\n")
        script = (f'mount --bind {etc} "$0/etc" && mount -t proc proc "$0/proc" && '
                  f'mount --rbind /dev "$0/dev" && mount --bind /tmp "$0/tmp" && '
                  'exec chroot "$0" "$@"')
        bare = ["unshare", "--mount", "sh", "-c", script, root]
        for variable in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
            monkeypatch.delenv(variable, raising=False)
        monkeypatch.setenv("RINGFEED_BIN", str(unpacked / "bin"))
        feeder.configure({name: {"port_number": peer.port} for name, peer in peers.items()},
                         tls="implicit")
        feeder.conf.write_text(feeder.conf.read_text(), encoding="utf-16")
        assert feeder.run("-C", prefix=bare).returncode == 0
        feeder.start(prefix=bare)
        feeder.feed(articles := feeder.make_articles(20), *peers)
        for peer in peers.values():
            peer.wait_for(articles)
        assert name_server.asked == {"by-dns.test.example"}
        assert "by-dns" in output_of(*bare, program("ringfeedctl"), "-c", feeder.conf, "status")
        assert feeder.finish() == 0
    for name in PROGRAMS:
        assert output_of(*bare, program(name), "--version").startswith(name)
