// The incoming direction of COMPRESS DEFLATE (RFC 8054), with no socket.
//
// A little compressed input can expand to a vast amount. So the input is kept compressed, and the
// caller takes the output one buffer at a time, at its own pace. Such input then costs neither
// memory nor other peers' time.
//
// Only its link's thread may use it. After an error the link must be closed.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "common/result.h"
#include "common/size.h"

struct z_stream_s;

namespace ringfeed::net {

class Expander {
 public:
  static constexpr std::size_t kMaxUnexpandedBytes = 8 * kMiB;

  Expander();
  Expander(const Expander&) = delete;
  ~Expander();

  // Copies bytes from the peer. Fails if more than kMaxUnexpandedBytes would then be waiting.
  Result<> add_input(std::string_view packed);

  // Returns the next expanded bytes, which lie in `buffer`. Empty when more input is needed.
  Result<std::string_view> expand(std::span<char> buffer);

 private:
  std::unique_ptr<z_stream_s> stream_;
  std::string input_;
  std::size_t input_used_ = 0;
};

}  // namespace ringfeed::net
