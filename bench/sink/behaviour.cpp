#include "bench/sink/behaviour.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "common/text.h"

namespace ringfeed::sink {
namespace {

constexpr std::uint32_t kMaxCopies = 10'000;
constexpr double kSecondsInDay = 86'400;

// Each parse function returns whether the text is valid. If not, its output is unspecified.
template <class Number>
bool parse_between(std::string_view text, Number min, Number max, Number& number) {
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number);
  return parsed.ec == std::errc() && parsed.ptr == end && number >= min && number <= max;
}

bool parse_percent(std::string_view text, double& percent) {
  if (text.ends_with('%')) text.remove_suffix(1);
  return parse_between(text, 0.0, 100.0, percent);
}

bool parse_span(std::string_view text, double unit_seconds, Duration& span) {
  double units = 0;
  if (!parse_between(text, 0.0, kSecondsInDay / unit_seconds, units)) return false;
  span = from_seconds(units * unit_seconds);
  return true;
}

bool parse_count(std::string_view text, std::uint64_t& count) {
  return parse_between<std::uint64_t>(text, 0, UINT64_MAX, count);
}

bool parse_switch(std::string_view text, bool& on) {
  on = text == "yes";
  return on || text == "no";
}

bool parse_name(std::string_view text, Behaviour& behaviour) {
  behaviour.name = text;
  return !text.empty() && to_lower(text[0]) >= 'a' && to_lower(text[0]) <= 'z' &&
         lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789._-") ==
             std::string::npos;
}

bool parse_down(std::string_view text, Behaviour& behaviour) {
  behaviour.down = kForever;
  return text == "forever" || parse_span(text, 1, behaviour.down);
}

bool parse_tls(std::string_view text, Behaviour& behaviour) {
  behaviour.tls = text == "starttls" ? SinkTls::starttls : SinkTls::none;
  if (text == "implicit") behaviour.tls = SinkTls::implicit;
  return behaviour.tls != SinkTls::none || text == "none";
}

using Text = std::string_view;

constexpr auto kKeys = std::to_array<BehaviourKey>({
    {"name", "WORD", "The peer's name; several peers are numbered after it (site)", parse_name},
    {"peers", "1..10000", "How many such peers, each on its own port (1)",
     [](Text text, Behaviour& b) { return parse_between(text, 1U, kMaxCopies, b.copies); }},
    {"port", "0..65535", "The first port on 127.0.0.1 (0: any free ones)",
     [](Text text, Behaviour& b) { return parse_between<std::uint16_t>(text, 0, 65535, b.port); }},
    {"accept", "PERCENT", "Articles wanted, chosen by a hash of message-id and peer name (100)",
     [](Text text, Behaviour& b) { return parse_percent(text, b.accept_percent); }},
    {"defer", "PERCENT", "Articles whose first CHECK or IHAVE gets \"try later\" (0)",
     [](Text text, Behaviour& b) { return parse_percent(text, b.defer_percent); }},
    {"reject", "PERCENT", "Wanted articles that are rejected once sent (0)",
     [](Text text, Behaviour& b) { return parse_percent(text, b.reject_percent); }},
    {"delay", "MILLISECONDS", "Hold each reply back this long, as a distant peer's would be (0)",
     [](Text text, Behaviour& b) { return parse_span(text, 1e-3, b.delay); }},
    {"down", "SECONDS|forever", "Refuse connections for this long at first (0)", parse_down},
    {"stall-after", "COUNT", "Stop answering after this many outcomes on a connection",
     [](Text text, Behaviour& b) { return parse_count(text, b.stall_after); }},
    {"deaf-after", "COUNT", "Stop reading after this many outcomes on a connection",
     [](Text text, Behaviour& b) { return parse_count(text, b.deaf_after); }},
    {"hang-up-after", "COUNT", "Close a connection after this many outcomes on it",
     [](Text text, Behaviour& b) { return parse_count(text, b.hang_up_after); }},
    {"streaming", "yes|no", "With no, only IHAVE works (yes)",
     [](Text text, Behaviour& b) { return parse_switch(text, b.streaming); }},
    {"compress", "yes|no", "Offer COMPRESS DEFLATE (no)",
     [](Text text, Behaviour& b) { return parse_switch(text, b.compress); }},
    {"tls", "none|starttls|implicit", "Speak TLS, with a certificate made at start-up (none)",
     parse_tls},
});

}  // namespace

std::span<const BehaviourKey> behaviour_keys() { return kKeys; }

Result<> apply_settings(std::string_view settings, Behaviour& behaviour) {
  while (!settings.empty()) {
    std::string_view value = trim(take_until(settings, ','));
    if (value.empty()) continue;
    const std::string_view name = trim(take_until(value, '='));
    const auto* key = std::find_if(kKeys.begin(), kKeys.end(),
                                   [&](const BehaviourKey& known) { return name == known.name; });
    if (key == kKeys.end()) {
      return Error{fmt::format("a peer has no setting \"{}\"; see --help", printable(name))};
    }
    if (!key->parse(trim(value), behaviour)) {
      return Error{fmt::format("{} takes {}, not \"{}\"", name, key->value_form, printable(value))};
    }
  }
  return {};
}

Result<std::vector<Behaviour>> expand_copies(const Behaviour& behaviour) {
  if (behaviour.port + behaviour.copies - 1 > UINT16_MAX) {
    return Error{fmt::format("{} ports from {} pass 65535", behaviour.copies, behaviour.port)};
  }
  std::vector<Behaviour> peers(behaviour.copies, behaviour);
  for (std::uint32_t i = 0; i < behaviour.copies; ++i) {
    if (behaviour.copies > 1) peers[i].name += std::to_string(i + 1);
    if (behaviour.port != 0) peers[i].port += i;
    peers[i].copies = 1;
  }
  return peers;
}

}  // namespace ringfeed::sink
