// Decides whether a peer gets an article, by the rules of INN's newsfeeds: newsgroups,
// distributions, size, Path and hashfeed.
//
// Usually innd has made this choice already, and has named the peers in the input line. A peer's
// own keys can then only narrow its feed, and if it sets none, the article need not be read. If the
// line names no peer, the whole choice is made here.
//
// These functions keep no state and do no I/O, so any thread may call them.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/config/settings.h"

namespace ringfeed::route {

// Who chose this peer for the article.
enum class RoutedBy {
  line,   // the line named the peer, so only the keys that the peer sets can narrow its feed
  feeder  // the line named no peer, so Path and to.SITE groups count as well
};

// Why the peer does not get the article, as a string literal for the log; nothing if it gets it.
using DropReason = std::optional<std::string_view>;

// Whether reason_to_drop() could drop anything for this peer. If not, the caller can save reading
// the article.
bool needs_article(const config::PeerSettings& peer, RoutedBy routed_by);

// The rule that needs only the message-id: hashfeed.
DropReason reason_to_drop_id(const config::PeerSettings& peer, std::string_view message_id);

// All the other rules. `wire` is the article in wire form, or its headers if `rest` follows them.
DropReason reason_to_drop(const config::PeerSettings& peer, std::string_view wire,
                          RoutedBy routed_by, ByteSize rest = {});

}  // namespace ringfeed::route
