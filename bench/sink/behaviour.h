// How one simulated peer acts, and the parser of the "key=value" settings that describe it. These
// are plain values and functions with no state, so any thread may use them.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/result.h"

namespace ringfeed::sink {

enum class SinkTls { none, starttls, implicit };

inline constexpr Duration kForever = Duration::max();

struct Behaviour {
  std::string name = "site";
  std::uint32_t copies = 1;  // how many such peers there are; see expand_copies()
  std::uint16_t port = 0;    // 0: any free one

  double accept_percent = 100;
  double defer_percent = 0;
  double reject_percent = 0;
  Duration delay{};  // of each reply

  // For how long after start-up the peer refuses connections. May be kForever.
  Duration down{};
  // After this many outcomes on one connection, the peer stops answering on it, stops reading from
  // it, or closes it. 0 means never. The count starts again on each connection, so a feeder that
  // reconnects makes progress.
  std::uint64_t stall_after = 0;
  std::uint64_t deaf_after = 0;
  std::uint64_t hang_up_after = 0;

  bool streaming = true;
  bool compress = false;
  SinkTls tls = SinkTls::none;
};

// One setting of a Behaviour. `parse` returns false if the value is not of `value_form`.
struct BehaviourKey {
  const char* name;
  const char* value_form;
  const char* help;
  bool (*parse)(std::string_view value, Behaviour& behaviour);
};

std::span<const BehaviourKey> behaviour_keys();

// Applies "key=value,key=value" from left to right. Fails at the first unknown key or bad value,
// which may leave `behaviour` partly changed.
Result<> apply_settings(std::string_view settings, Behaviour& behaviour);

// Returns one Behaviour for each copy. Several copies get numbered names and, if a port was chosen,
// consecutive ports. Fails if those would pass 65535.
Result<std::vector<Behaviour>> expand_copies(const Behaviour& behaviour);

}  // namespace ringfeed::sink
