// How one simulated peer acts, and the words that say so on a command line.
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
  std::uint32_t copies = 1;
  std::uint16_t port = 0;  // 0: any free one

  double accept_percent = 100;
  double defer_percent = 0;
  double reject_percent = 0;
  Duration delay{};

  Duration down{};
  // Counted in outcomes on each connection, so that a feeder that reconnects gets further.
  // 0: never.
  std::uint64_t stall_after = 0;
  std::uint64_t deaf_after = 0;
  std::uint64_t hang_up_after = 0;

  bool streaming = true;
  bool compress = false;
  SinkTls tls = SinkTls::none;
};

struct BehaviourKey {
  const char* name;
  const char* value_form;
  const char* help;
  bool (*parse)(std::string_view value, Behaviour& behaviour);
};

std::span<const BehaviourKey> behaviour_keys();

// Applies "key=value,key=value".
Result<> apply_settings(std::string_view settings, Behaviour& behaviour);

// One behaviour for each copy, with numbered names and consecutive ports.
Result<std::vector<Behaviour>> expand_copies(const Behaviour& behaviour);

}  // namespace ringfeed::sink
