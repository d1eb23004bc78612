#pragma once

#include <memory>
#include <span>
#include <string>

#include "common/outbox.h"
#include "common/result.h"
#include "common/size.h"

namespace ringfeed::net {

// Both directions of COMPRESS DEFLATE (RFC 8054). The caller sets the pace of expansion, so a
// small input that expands without end costs neither memory nor other peers' time.
class DeflateFilter {
 public:
  static constexpr std::size_t kMaxUnexpandedBytes = 8 * kMiB;

  DeflateFilter();
  DeflateFilter(const DeflateFilter&) = delete;
  ~DeflateFilter();

  // Takes up to `max_bytes` bytes from `plain`. The peer can expand all of them from what `packed`
  // gets.
  void compress(Outbox& plain, std::size_t max_bytes, Outbox& packed);

  Result<> add_input(std::string_view packed);

  // Empty when more input is needed.
  Result<std::string_view> expand(std::span<char> buffer);

 private:
  struct Streams;

  void deflate_into(Outbox& packed, std::string_view bytes, int flush);

  std::unique_ptr<Streams> streams_;
  std::string input_;
  std::size_t input_used_ = 0;
};

}  // namespace ringfeed::net
