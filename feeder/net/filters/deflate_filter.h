// Both directions of COMPRESS DEFLATE (RFC 8054), with no socket.
//
// A little compressed input can expand to a vast amount. So the filter keeps its input compressed,
// and the caller takes the output one buffer at a time, at its own pace. Such input then costs
// neither memory nor other peers' time.
//
// Only its link's thread may use it. After an error the link must be closed.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "common/outbox.h"
#include "common/result.h"
#include "common/size.h"

namespace ringfeed::net {

class DeflateFilter {
 public:
  static constexpr std::size_t kMaxUnexpandedBytes = 8 * kMiB;

  DeflateFilter();
  DeflateFilter(const DeflateFilter&) = delete;
  ~DeflateFilter();

  // Moves up to `max_bytes` from `plain` to `packed`, compressed. The stream is flushed, so the
  // peer can expand all of them without waiting for more.
  void compress(Outbox& plain, std::size_t max_bytes, Outbox& packed);

  // Copies bytes from the peer. Fails if more than kMaxUnexpandedBytes would then be waiting.
  Result<> add_input(std::string_view packed);

  // Returns the next expanded bytes, which lie in `buffer`. Empty when more input is needed.
  Result<std::string_view> expand(std::span<char> buffer);

 private:
  struct Streams;

  void deflate_into(Outbox& packed, std::string_view bytes, int flush);

  std::unique_ptr<Streams> streams_;
  std::string input_;
  std::size_t input_used_ = 0;
};

}  // namespace ringfeed::net
