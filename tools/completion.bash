# shellcheck shell=bash
# Bash completion for ringfeed and ringfeedctl. Flags and commands come from --help. Where this
# offers nothing, bash offers file names.

# _ringfeed_offer WORD-BEING-TYPED: offers the lines of standard input that start with it.
_ringfeed_offer() {
  local word
  while read -r word; do
    [[ $word == "$1"* ]] && COMPREPLY+=("$word")
  done
  return 0
}

_ringfeed_flags() { "$@" --help 2>/dev/null | grep -oP '^  (-\w,)? *\K--[\w-]+'; }

_ringfeed_commands() {
  "$@" --help 2>/dev/null | sed -n '/^Subcommands:/I,/^$/s/^  \([a-z]\+\).*/\1/p'
}

# The peers of the running feeder, and those of the queue.
_ringfeed_peers() {
  { "$@" status --brief; "$@" queue; } 2>/dev/null |
    sed -n '/^PEER /,/^$/{/^PEER /d;s/^\([[:alnum:]._-]\+\)  .*/\1/p}' | sort -u
}

_ringfeed() {
  COMPREPLY=()
  if [[ $2 == -* ]]; then _ringfeed_offer "$2" < <(_ringfeed_flags "$1"); fi
}

_ringfeedctl() {
  local site=() words=() i
  COMPREPLY=()
  for ((i = 1; i < COMP_CWORD; i++)); do
    case ${COMP_WORDS[i]} in
      -c | --config | -b | --backlog-directory)
        site+=("${COMP_WORDS[@]:i:2}")
        ((++i < COMP_CWORD)) || return 0
        ;;
      -*) ;;
      *) words+=("${COMP_WORDS[i]}") ;;
    esac
  done
  if [[ $2 == -* ]]; then
    _ringfeed_offer "$2" < <(_ringfeed_flags "$1" "${words[@]}")
    return
  fi
  case ${words[*]} in
    '' | queue) _ringfeed_offer "$2" < <(_ringfeed_commands "$1" "${words[@]}") ;;
    status | check | debug | stats | pause | resume | retry | resend | probe | 'queue list' | 'queue aside' | \
      'queue requeue' | 'queue drop' | 'queue move' | 'queue move '*)
      _ringfeed_offer "$2" < <(_ringfeed_peers "$1" "${site[@]}")
      ;;
  esac
}

complete -o default -F _ringfeed ringfeed
complete -o default -F _ringfeedctl ringfeedctl
