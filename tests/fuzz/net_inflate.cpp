// Any bytes from a peer expand to the same text however they are cut, and whatever we compress
// comes back whole.
#include <array>
#include <cstdint>

#include "feeder/net/filters/compressor.h"
#include "feeder/net/filters/expander.h"

namespace {

using namespace ringfeed;

constexpr std::size_t kMaxText = kMiB;

std::string expand(std::string_view packed, std::size_t step) {
  net::Expander filter;
  std::array<char, 4096> buffer;
  std::string text;
  for (std::size_t at = 0; at < packed.size(); at += step) {
    const Result<> added = filter.add_input(packed.substr(at, step));
    RINGFEED_ASSERT(added);
    for (;;) {
      const auto piece = filter.expand(buffer);
      if (!piece) return text;
      if (piece->empty()) break;
      text += *piece;
      if (text.size() >= kMaxText) return text.substr(0, kMaxText);
    }
  }
  return text;
}

struct OneJob final : Background {
  void run(std::function<void()> job, std::function<void()> then) override {
    job();
    finish = std::move(then);
  }

  std::function<void()> finish;
};

std::string compress(std::string_view text, std::size_t step) {
  Outbox plain;
  Outbox packed;
  OneJob background;
  net::Compressor compressor(plain, packed, background, [] {});
  plain.append(text);
  while (!plain.empty()) {
    compressor.compress(step * step);
    if (background.finish) std::exchange(background.finish, {})();
  }
  std::string bytes;
  for (; !packed.empty(); packed.consume(packed.front().size())) bytes += packed.front();
  return bytes;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 2 || size >= kMaxText) return 0;
  const std::size_t step = data[0] + 1;
  const std::string_view input(reinterpret_cast<const char*>(data + 1), size - 1);
  RINGFEED_ASSERT(expand(input, input.size()) == expand(input, step));
  RINGFEED_ASSERT(expand(compress(input, step), step) == input);
  return 0;
}
