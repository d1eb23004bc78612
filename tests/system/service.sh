#!/bin/bash
# Takes ringfeed.service through its life under a real systemd, while articles keep coming to
# Debian's innd: an upgrade, a restart of inn2, log rotation, a reboot, a change to a channel, and
# removal. The peer is a second innd, which must get every article.
#
# --prepare installs the packages before the system is booted. A unit then runs this at each boot.
set -euo pipefail
source tests/system/lib.sh

funnel=/var/spool/news/outgoing/ringfeed.funnel
peer=/srv/peer

prepare() {
  sed -i "1i 127.0.1.1 news.test.example $(uname -n)" /etc/hosts
  DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends \
    dbus inn2 logrotate rsyslog systemd-sysv /root/old.deb >/dev/null
  rm /usr/sbin/policy-rc.d
  printf '%s\n' 'news.=err /var/log/news/news.err' 'news.notice /var/log/news/news.notice' \
    >/etc/rsyslog.d/news.conf
  prepare_peer
  printf '%s\n' 'article-log: innfeed.articles' 'peer upstream {' 'ip-name: 127.0.0.1' \
    'port-number: 11119' '}' >/etc/news/innfeed.conf
  set_entry 'Tf,Wnm*' ringfeed.funnel
  cat >/etc/systemd/system/test.service <<END
[Unit]
After=inn2.service peer.service ringfeed.service
[Service]
WorkingDirectory=$PWD
ExecStart=$PWD/tests/system/service.sh
StandardOutput=append:/root/test.log
[Install]
WantedBy=multi-user.target
END
  systemctl --quiet enable test.service peer.service
  : >/root/posted
}

prepare_peer() {
  mkdir -p $peer/{log,run,spool/{articles,incoming,outgoing,overview,tmp}}
  cp -a /etc/news $peer/etc
  cp -a /var/lib/news $peer/db
  sed -Ei '/^(pathhost|port|path(etc|db|log|run|spool|articles|incoming|outgoing|overview|tmp)):/d' \
    $peer/etc/inn.conf
  printf '%s\n' 'pathhost: peer.test.example' 'port: 11119' "pathetc: $peer/etc" \
    "pathdb: $peer/db" "pathlog: $peer/log" "pathrun: $peer/run" "pathspool: $peer/spool" \
    "pathtmp: $peer/spool/tmp" >>$peer/etc/inn.conf
  echo 'ME:!*::' >$peer/etc/newsfeeds
  chown -R news: $peer
  cat >/etc/systemd/system/peer.service <<END
[Unit]
Before=inn2.service ringfeed.service
[Service]
User=news
Environment=INNCONF=$peer/etc/inn.conf
ExecStart=/usr/lib/news/bin/innd -f -u
ExecStop=/usr/sbin/ctlinnd -s -t 5 shutdown test
TimeoutStopSec=10
[Install]
WantedBy=multi-user.target
END
}

# Posts until /root/stop exists. /root/posted gets the number of each article that innd has taken.
keep_posting() {
  local number
  number=$(($(tail -n 1 /root/posted) + 100))
  until [[ -e /root/stop ]]; do
    number=$((number + 1))
    if offer "$number" 2>/dev/null; then echo "$number" >>/root/posted; fi
    sleep 0.02
  done
}

offer() (
  exec 3<>/dev/tcp/127.0.0.1/119
  read -rt 20 _ <&3 && printf 'IHAVE <%s@test.example>\r\n' "$1" >&3 && read -rt 20 code _ <&3 &&
    [[ $code == 335 ]] && { article "$1" && echo .; } | sed 's/$/\r/' >&3 &&
    read -rt 20 code _ <&3 && [[ $code == 235 ]]
)

start_posting() {
  rm -f /root/stop
  keep_posting &
}

stop_posting() {
  touch /root/stop
  wait
}

has_posted() { (($(wc -l </root/posted) >= $1)); }
let_articles_come() { eventually has_posted $(($(wc -l </root/posted) + 30)); }

peer_has_all() {
  [[ -z $(comm -23 <(sort "$1") <(grep -oP ' \+ \S+ <\K\d+' $peer/log/news | sort)) ]]
}

# passed WHAT: more articles come, and the peer gets all so far, with no help from the test.
passed() {
  let_articles_come
  cp /root/posted /root/expected
  eventually peer_has_all /root/expected
  echo "$1: the peer has all $(wc -l </root/expected) articles"
}

service_pid() { systemctl show --value --property MainPID ringfeed; }

rotate_logs() {
  sed -Ei 's/" [0-9]{4}-/" 2000-/' /var/lib/logrotate/status
  systemctl reset-failed logrotate.service 2>/dev/null || true
  systemctl start logrotate.service
}

before_reboot() {
  local pid
  [[ $(service_pid) == 0 ]]
  systemctl enable --quiet --now ringfeed
  start_posting
  passed "start"

  pid=$(service_pid)
  dpkg -i /root/new.deb >/dev/null
  [[ $(service_pid) != @(0|"$pid") ]]
  passed "upgrade"

  pid=$(service_pid)
  systemctl restart inn2
  eventually grep -qx "$pid" /run/news/innfeed.pid
  passed "restart of inn2"

  systemctl start logrotate.service
  for _ in {1..5}; do
    rotate_logs
    let_articles_come
    eventually test -s /var/log/news/innfeed.articles
  done
  [[ -s $funnel.3 && ! -e $funnel.4 && $(service_pid) == "$pid" ]]
  passed "rotation"

  systemctl stop ringfeed
  for _ in {1..5}; do
    rotate_logs
    let_articles_come
  done
  eventually grep -q "no feeder is reading $funnel" /var/log/news/news.err
  ringfeed -C 2>&1 | grep -q "$funnel has lines"
  systemctl start ringfeed
  passed "rotation while stopped"
  rotate_logs

  # Articles go on coming until systemd ends this script.
  touch /root/rebooted
  trap - EXIT
  systemctl reboot
  wait
}

after_reboot() {
  start_posting
  passed "reboot"
  ringfeedctl check

  systemctl disable --quiet --now ringfeed
  let_articles_come
  set_entry 'Tc,Wnm*' /usr/bin/ringfeed
  ctlinnd -s reload newsfeeds channel
  passed "change to a channel"
  dpkg -i /root/new.deb >/dev/null
  [[ $(service_pid) == 0 ]]
  passed "upgrade with the service disabled"

  set_entry 'Tf,Wnm*' ringfeed.funnel
  ctlinnd -s reload newsfeeds funnel
  systemctl enable --quiet --now ringfeed
  passed "change back to the service"

  echo "/dev/null <1@test.example> stranger" | as_news tee /var/spool/news/innfeed/@ringfeed/inbox/.1 >/dev/null
  mv /var/spool/news/innfeed/@ringfeed/inbox/{.1,1}
  eventually grep -q "ringfeed\[.*stranger unconfigured" /var/log/news/news.notice
  as_news /usr/lib/news/bin/scanlogs norotate | grep -A9 'Unknown entries' | grep "stranger unconfigured"

  dpkg --remove ringfeed 2>/root/warnings >/dev/null
  [[ $(service_pid) == 0 ]]
  grep "newsfeeds still sends" /root/warnings
  grep "backlog is kept" /root/warnings
  let_articles_come
  rotate_logs
  dpkg -i /root/new.deb >/dev/null
  passed "removal and a new installation"
  stop_posting
  touch /root/passed
}

if [[ ${1:-} == --prepare ]]; then
  prepare
  exit
fi
set -o errtrace
trap 'echo "line $LINENO failed: $BASH_COMMAND"' ERR
trap 'systemctl poweroff' EXIT
if [[ -e /root/rebooted ]]; then after_reboot; else before_reboot; fi
