// One probe of one server. It talks to the peer with the feeder's own link and session, so that
// what works here works there, and sends no article. Only ringfeedctl's main thread uses it.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "feeder/net/link.h"

namespace ringfeed::ctl {

class Conversation {
 public:
  // Is told of each step, such as "greeting" and the peer's raw words.
  using Report = std::function<void(std::string_view label, std::string_view text)>;

  // Starts to connect. The network and the settings must outlive it.
  static std::unique_ptr<Conversation> start(net::Network& network,
                                             const config::PeerSettings& peer, Duration timeout,
                                             Report report);
  virtual ~Conversation() = default;

  // Call it after every pass of the loop. Returns when to call again, or kNever once it is over.
  virtual Instant step() = 0;

  // These are for when it is over, and are empty if all went well.
  virtual std::string_view problem() const = 0;
  virtual std::string_view advice() const = 0;
};

}  // namespace ringfeed::ctl
