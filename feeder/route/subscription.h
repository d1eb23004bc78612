// Decides whether a peer gets an article.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/config/settings.h"

namespace ringfeed::route {

enum class RoutedBy {
  line,   // the line named the peer, so only the keys that the peer sets can narrow its feed
  feeder  // the line named no peer, so Path and to.SITE groups count as well
};

// Why the peer does not get the article, in a few static words; nothing if it does.
using DropReason = std::optional<std::string_view>;

// Whether reason_to_drop() could ever object, and so is worth a read of the article.
bool needs_article(const config::PeerSettings& peer, RoutedBy routed_by);

DropReason reason_to_drop_id(const config::PeerSettings& peer, std::string_view message_id);
DropReason reason_to_drop(const config::PeerSettings& peer, std::string_view wire,
                          RoutedBy routed_by);

}  // namespace ringfeed::route
