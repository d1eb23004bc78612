# shellcheck shell=bash
# What the scripts of this folder share. They rewrite /etc/news, so they are only for the systems
# that `tools/run portability` makes.

if [[ ! -d /src/ringfeed || $PWD != /src/ringfeed ]]; then
  echo "$0: this is only for tools/run portability" >&2
  exit 2
fi

as_news() { setpriv --reuid=news --regid=news --init-groups "$@"; }

# eventually COMMAND...
eventually() {
  for _ in {1..600}; do
    if "$@" >/dev/null 2>&1; then return; fi
    sleep 0.1
  done
  echo "still fails after a minute: $*" >&2
  tail -n 20 /var/log/news/{errlog,innfeed.log} >&2
  ringfeedctl status >&2 || true
  return 1
}

# article NUMBER
article() {
  printf '%s\n' "Path: origin.example!not-for-mail" "From: tester@test.example" \
    "Newsgroups: local.test" "Subject: A test" "Date: $(date -R)" \
    "Message-ID: <$1@test.example>" "" "Text."
}

# set_entry FLAGS PARAMETER
set_entry() {
  printf '%s\n' 'ME:!*::' "innfeed!:!*:$1:$2" 'upstream:*:Tm:innfeed!' >/etc/news/newsfeeds
}
