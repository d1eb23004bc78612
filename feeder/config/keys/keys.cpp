#include "feeder/config/keys/keys.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/text.h"

namespace ringfeed::config {
namespace {

using enum ValueType;
using enum KeyLevel;
using enum Strictness;

constexpr double kIntMax = 2147483647;
constexpr ValueRange kFromZero{0, kIntMax};
constexpr ValueRange kFromOne{1, kIntMax};
constexpr ValueRange kPerCent{0, 100};
constexpr ValueRange kAnySize{0, 1125899906842624};

constexpr std::string_view kForImapfeed = "it is for imapfeed, and ringfeed speaks no IMAP or LMTP";

// The columns are: name, type, level, strictness, default, help, range, choices. keys.h lists the
// steps for adding a key.
// clang-format off
constexpr KeySpec kKeys[] = {
  // The process: files
  {"news-spool", path, process, lax, "", "where article file names start from"},
  {"input-file", path, process, lax, "", "a funnel file to follow"},
  {"backlog-directory", path, process, lax, "innfeed", "where the queue is kept"},
  {"spill-file", path, process, strict, "innfeed!", "where innd puts lines it could not hand over"},
  {"pid-file", path, process, lax, "innfeed.pid", "where the process id is written"},
  {"log-file", path, process, lax, "innfeed.log", "the log, beside syslog"},
  {"status-file", path, process, lax, "innfeed.status", "the state of every peer"},
  {"article-log", path, process, strict, "", "a log with one line for each outcome"},

  // The process: reports
  {"gen-html", flag, process, lax, "false", "write the status file as a web page"},
  {"metrics-listen", listen_address, process, strict, "", "where to serve metrics and a live page"},
  {"debug-level", count, process, lax, "0", "how much detail is logged", kFromZero},
  {"debug-shrinking", flag, process, lax, "false", "hold the log file to backlog-limit"},
  {"log-time-format", format, process, lax, "%a %b %d %H:%M:%S %Y", "how times are written"},
  {"connection-stats", flag, process, lax, "false", "log statistics for each connection too"},
  {"stats-period", seconds, process, lax, "600", "time between statistics lines", kFromOne},
  {"stats-reset", seconds, process, lax, "43200", "time between final totals", kFromOne},

  // The process: running
  {"initial-sleep", seconds, process, lax, "0", "pause before the first connection", kFromZero},
  {"fast-exit", flag, process, lax, "false", "on SIGTERM, do not wait for replies"},
  {"backlog-newfile-period", seconds, process, lax, "60", "time between looks for batch files",
   kFromOne},
  {"dns-retry", seconds, process, lax, "30", "the wait after a failed look-up", kFromOne},
  {"dns-expire", seconds, process, lax, "86400", "how long an address is trusted", kFromOne},
  {"threads", count, process, strict, "1", "threads that the peers are shared among", {1, 256}},
  {"io-backend", choice, process, strict, "auto", "how sockets are driven", {}, "auto uring epoll"},
  {"gather-time", count, process, strict, "5", "milliseconds for which a busy feed is gathered",
   {0, 200}},
  {"max-article-size", size, process, strict, "64M", "the largest article that is read", kFromOne},
  {"pathhost", site_name, process, strict, "", "the name that --send prepends to Path"},

  // A peer: reaching it
  {"ip-name", host, peer, lax, "", "the peer's host name or address"},
  {"port-number", port, inherited, checked, "119", "the peer's TCP port", {1, 65535}},
  {"bindaddress", address4, inherited, lax, "any", "our IPv4 address"},
  {"bindaddress6", address6, inherited, lax, "any", "our IPv6 address"},
  {"force-ipv4", flag, inherited, checked, "false", "never use IPv6"},
  {"username", text, peer, checked, "", "the name to log in with"},
  {"password", secret, peer, checked, "", "the password to log in with"},
  {"password-file", path, inherited, strict, "", "a file whose first line is the password"},
  {"tls", choice, inherited, strict, "none", "how TLS is started", {}, "none starttls implicit"},
  {"tls-ca-file", path, inherited, strict, "", "the authorities to trust, not the system's"},
  {"tls-name", host, inherited, strict, "", "the name that the certificate must bear"},
  {"tls-fingerprint", fingerprint, inherited, strict, "", "the SHA-256 of the one certificate"},
  {"tls-cert-file", path, inherited, strict, "", "our client certificate"},
  {"tls-key-file", path, inherited, strict, "", "its private key"},
  {"compress", flag, inherited, strict, "false", "ask for COMPRESS DEFLATE"},

  // A peer: speaking to it
  {"transport", choice, inherited, strict, "nntp", "how articles are handed over", {},
   "nntp xbatch nntp-v2 rnews"},
  {"streaming", flag, inherited, checked, "true", "use CHECK and TAKETHIS where the peer can"},
  {"headers-only", flag, inherited, strict, "false", "send headers without bodies"},
  {"zero-copy", flag, inherited, strict, "true", "send large articles with no copy for each peer"},
  {"batch-size", size, inherited, strict, "900000", "the size at which a batch is full", kFromOne},
  {"rnews-directory", path, inherited, strict, "", "the folder that rnews batches are put in"},
  {"rnews-command", command, inherited, strict, "", "the command that rnews batches are piped to"},
  {"max-queue-size", count, inherited, checked, "", "articles under way on one connection",
   {1, 1000000}},
  {"no-check-high", real, inherited, checked, "95", "acceptance above which CHECK stops", kPerCent},
  {"no-check-low", real, inherited, checked, "90", "acceptance below which it resumes", kPerCent},
  {"no-check-filter", real, inherited, checked, "50", "articles that acceptance is averaged over",
   {0.1, kIntMax}},
  {"drop-deferred", flag, inherited, checked, "false", "give up on an article that is deferred"},

  // A peer: connections
  {"initial-connections", count, inherited, checked, "1", "connections opened at once", {0, 10000}},
  {"max-connections", count, inherited, checked, "2", "the most connections; unset, a distant peer may get 8", {0, 10000}},
  {"dynamic-method", count, inherited, checked, "3", "how their number is chosen", {0, 3}},
  {"dynamic-backlog-low", real, inherited, checked, "20", "queue fill that sheds one", kPerCent},
  {"dynamic-backlog-high", real, inherited, checked, "50", "queue fill that adds one", kPerCent},
  {"dynamic-backlog-filter", real, inherited, checked, "0.7", "smoothing of queue fill", {0, 1}},
  {"host-queue-highwater", count, inherited, lax, "10", "waiting articles that make a full queue",
   kFromZero},
  {"min-queue-connection", flag, inherited, checked, "false", "use the least busy connection"},
  {"article-timeout", seconds, inherited, checked, "600", "idle time before closing", kFromZero},
  {"response-timeout", seconds, inherited, checked, "300", "longest wait for a reply", kFromZero},
  {"close-period", seconds, inherited, checked, "86400", "a connection's longest life", kFromZero},
  {"initial-reconnect-time", seconds, inherited, lax, "1", "first pause after a failure", kFromOne},
  {"max-reconnect-time", seconds, inherited, lax, "30", "longest such pause", kFromOne},

  // A peer: backlog and pace
  {"no-backlog", flag, inherited, lax, "false", "drop what the peer cannot take now"},
  {"backlog-feed-first", flag, inherited, checked, "false", "send old articles before fresh ones"},
  {"backlog-limit", size, inherited, checked, "0", "what the backlog is trimmed to", kAnySize},
  {"backlog-factor", real, inherited, checked, "1.1", "trim at this multiple of the limit",
   {1, kIntMax}},
  {"backlog-limit-highwater", size, inherited, checked, "0", "trim at this size", kAnySize},
  {"max-rate", size, inherited, strict, "0", "the most bytes sent in a second", kAnySize},
  {"delay", seconds, inherited, strict, "0", "how long each article is held back", kFromZero},
  {"max-age", seconds, inherited, strict, "0", "drop what has waited this long", kFromZero},
  {"reservation-time", seconds, inherited, strict, "45",
   "how long the peer may hold an article for an unfinished offer", kFromZero},

  // A peer: which articles
  {"newsgroups", list, inherited, strict, "", "patterns for the groups that it takes"},
  {"distributions", list, inherited, strict, "", "the distributions that it takes"},
  {"path-aliases", list, inherited, strict, "", "its other names in Path"},
  {"min-size", size, inherited, strict, "0", "the smallest article that it takes", kAnySize},
  {"max-size", size, inherited, strict, "0", "the largest article that it takes", kAnySize},
  {"hashfeed", hashfeed, inherited, strict, "", "its share of all message-ids"},

  {"use-mmap", flag, not_needed, lax, "",
   "articles are never mapped, since a mapped one can change while it is sent; see zero-copy"},
  {"backlog-highwater", count, not_needed, lax, "",
   "every entry goes into the queue on disk, so there is no threshold for writing"},
  {"backlog-ckpt-period", seconds, not_needed, lax, "",
   "progress is committed to the queue as it is needed"},
  {"backlog-rotate-period", seconds, not_needed, lax, "",
   "the queue has no files to rotate, and a backlog is sent as soon as the peer can take it"},
  {"stdio-fdmax", count, not_needed, lax, "", "nothing here needs low descriptor numbers"},
  {"deliver-authname", text, not_needed, lax, "", kForImapfeed},
  {"deliver-password", secret, not_needed, lax, "", kForImapfeed},
  {"deliver-username", text, not_needed, lax, "", kForImapfeed},
  {"deliver-realm", text, not_needed, lax, "", kForImapfeed},
  {"deliver-rcpt-to", text, not_needed, lax, "", kForImapfeed},
  {"deliver-to-header", text, not_needed, lax, "", kForImapfeed},
};
// clang-format on

// A longer name is close to no key, and is not worth comparing.
constexpr std::size_t kMaxName = 40;

// The Levenshtein distance.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (c == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// Scores how unlike `name` is to what was typed, or returns nothing if the two are unrelated. From
// the lowest score up: a typing error, a prefix of the name, the name with a suffix, a part of the
// name, and any word that needs at most half of its letters changed.
std::optional<std::size_t> dissimilarity(std::string_view typed, std::string_view name) {
  constexpr std::size_t kRank = 100;
  const std::size_t edits = edit_distance(typed, name);
  if (edits <= (typed.size() > 5 ? 2 : 1) ||
      std::is_permutation(typed.begin(), typed.end(), name.begin(), name.end())) {
    return edits;
  }
  if (typed.size() >= 4 && name.starts_with(typed)) return kRank + edits;
  if (typed.starts_with(name)) return 2 * kRank + edits;
  if (typed.size() >= 4 && name.find(typed) != std::string_view::npos) return 3 * kRank + edits;
  if (2 * edits <= std::max(typed.size(), name.size())) return 4 * kRank + edits;
  return std::nullopt;
}

}  // namespace

std::span<const KeySpec> all_keys() { return kKeys; }

const KeySpec* find_key(std::string_view name) {
  // Never destroyed, since a pool's thread may still be reading a file when the process exits.
  static const auto& by_name = *[] {
    auto* keys = new std::unordered_map<std::string_view, const KeySpec*>;
    for (const KeySpec& key : kKeys) keys->emplace(key.name, &key);
    return keys;
  }();
  auto found = by_name.find(name);
  if (found == by_name.end()) found = by_name.find(lower_case(name));
  return found == by_name.end() ? nullptr : found->second;
}

const KeySpec* nearest_key(std::string_view name) {
  if (name.size() > kMaxName) return nullptr;
  const std::string typed = lower_case(name);
  const KeySpec* nearest = nullptr;
  std::size_t best_score = SIZE_MAX;
  for (const KeySpec& key : kKeys) {
    const std::size_t score = dissimilarity(typed, key.name).value_or(SIZE_MAX);
    if (score < best_score) {
      best_score = score;
      nearest = &key;
    }
  }
  return nearest;
}

}  // namespace ringfeed::config
