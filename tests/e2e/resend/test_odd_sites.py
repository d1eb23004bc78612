"""On generated sites, resend picks nothing that a real innd withheld, and counts what it leaves.

RINGFEED_SEEDS=100-399 tries those seeds instead of the usual few.
"""

import os
import re
import socket
from collections import defaultdict

import pytest

from harness.conf import render_conf
from harness.waiting import TIMEOUT
from odd_sites import OddSite

FIRST_SEED, _, LAST_SEED = os.environ.get("RINGFEED_SEEDS", "0-7").partition("-")


def offer(inn, articles):
    """Uses TCP, since incoming.conf does not apply to innd's local socket."""
    with socket.create_connection((inn.host, inn.port), TIMEOUT) as sock:
        with sock.makefile("rb") as replies:
            assert replies.readline().startswith(b"200")
            for id, wire in articles.items():
                sock.sendall(f"TAKETHIS {id}\r\n".encode() + wire)
                assert replies.readline()[:3] in (b"239", b"439")


def run_innd(inn, site):
    """Returns the articles, and the ids that innd has fed to each peer."""
    inn.write("db/active", "".join(f"{name} 0000000000 0000000001 {status}\n"
                                   for name, status in site.active.items()))
    inn.write("etc/newsfeeds", site.newsfeeds)
    inn.write("etc/innfeed.conf", render_conf({p: {"ip_name": inn.host} for p in site.peers}, {}))
    inn.start()
    articles = {}
    for _ in range(3):
        batch = dict(site.article() for _ in range(120))
        offer(inn, batch)
        articles |= batch
        for command in site.change_groups() if site.has_changes else []:
            inn.ctlinnd(*command)
    inn.stop()
    fed = defaultdict(set)
    for line in (inn.outgoing / "funnel!").read_text().splitlines():
        _, id, *names = line.split()
        for name in names:
            fed[name].add(id)
    return articles, fed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(FIRST_SEED), int(LAST_SEED or FIRST_SEED) + 1))
def test_nothing_leaks_and_nothing_is_lost_in_silence(make_inn, record_property, seed):
    site = OddSite(seed)
    incoming = {"patterns": f'"{site.barred}"'} if site.barred else {}
    inn = make_inn(incoming=incoming, buffer_kib=8192, enableoverview="false", icdsynccount=1000,
                   **site.settings)
    articles, fed = run_innd(inn, site)
    assert len(inn.accepted()) > 30

    faults = []
    for peer in site.peers:
        done = inn.run("ringfeedctl", "resend", peer, "--since", "1d", "--dry-run", check=False)
        output, errors = done.stdout.decode(), done.stderr.decode()
        picked = set(re.findall(r"^<\S+>$", output, re.MULTILINE))
        if done.returncode != 0:
            assert peer in site.may_be_refused and re.search(r"newsfeeds:\d+: ", errors), errors
            assert not picked
            record_property("refused", 1)
            continue
        unknown = sum(map(int, re.findall(r"also left out (\d+) ", output)))
        wrong = picked - fed[peer]
        if len(fed[peer] - picked) > unknown:
            wrong |= fed[peer] - picked
        faults += [f"{peer}: only {'resend' if id in picked else 'innd'}, of {len(wrong)}: "
                   f"{articles[id].partition(b'From:')[0]!r} {id}" for id in sorted(wrong)[:2]]
        if not site.has_changes and not site.barred:
            faults += [line for line in errors.splitlines() if "at a size limit" not in line]
        record_property("fed", len(fed[peer]))
        record_property("picked", len(picked))
    assert not faults, "\n".join([*faults, str(site.settings), str(site.active), site.newsfeeds])
