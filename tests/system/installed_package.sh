#!/bin/bash
# Follows the README on a system with Debian's own INN: installs the package, puts ringfeed in
# innfeed's place, and then feeds from a funnel file as ringfeed.service does.
set -euo pipefail
source tests/system/lib.sh

if [[ ${1:-} != --offline ]]; then
  export DEBIAN_FRONTEND=noninteractive
  # INN wants a host name with a domain.
  sed -i "1i 127.0.1.1 news.test.example $(uname -n)" /etc/hosts
  apt-get -qq install -y --no-install-recommends inn2 iproute2 logrotate sudo ./build/ringfeed_*.deb \
    >/dev/null
  exec unshare --net "$0" --offline
fi

ip link set lo up
cd /

# post COUNT
post() {
  for _ in $(seq "$1"); do
    posted=$((posted + 1))
    article "$posted" | as_news rnews
  done
}

has_sent() { ringfeedctl status --json | grep -Eq "\"accepted\": ?$1\b"; }

posted=0
cat >/etc/news/innfeed.conf <<'END'
article-log: innfeed.articles
peer upstream {
    ip-name: 127.0.0.1
    port-number: 11119
}
END
set_entry 'Tc,Wnm*' /usr/lib/news/bin/innfeed
install -d -o news -g news /run/news
as_news /usr/lib/news/bin/rc.news start
eventually ctlinnd -t 5 mode

echo "innfeed gathers a backlog, as the peer is down"
post 10
sudo -u news ringfeed -C
ringfeed -C

echo "ringfeed takes over"
ringfeed-sink --port 11119 &
set_entry 'Tc,Wnm*' /usr/bin/ringfeed
ctlinnd reload newsfeeds ringfeed
post 10
eventually has_sent 20
ringfeedctl status

echo "the service's command follows a funnel file, through a rotation"
set_entry 'Tf,Wnm*' ringfeed.funnel
ctlinnd reload newsfeeds ringfeed
eventually test ! -e /run/news/innfeed.pid
read -ra command < <(sed -n 's/^ExecStart=//p' /lib/systemd/system/ringfeed.service)
as_news "${command[@]}" </dev/null &
post 10
ctlinnd flush 'innfeed!'
eventually has_sent 10
logrotate --force /etc/logrotate.d/ringfeed
post 10
ctlinnd flush 'innfeed!'
eventually has_sent 20
eventually test -s /var/log/news/innfeed.articles
test -s /var/spool/news/outgoing/ringfeed.funnel.1 -a -s /var/log/news/innfeed.articles.1
echo "all $posted articles were sent"
