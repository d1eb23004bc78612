// The outgoing direction of COMPRESS DEFLATE (RFC 8054), with no socket. It moves bytes from one
// outbox to another, and flushes the stream each time, so that the peer can expand all that it has.
//
// Deflate costs a hundred times what a copy does, which has two consequences:
//
//   - Bytes that look random, as the body of a yEnc binary does, would not shrink. They go in
//     stored blocks (RFC 1951, 3.2.4), and are not even copied.
//   - Text is compressed in the background, so that the other links of the thread do not wait for
//     it. Only a few commands or a short article are done at once, as that costs less than a
//     hand-over would.
//
// Only its link's thread may use it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "common/background.h"
#include "common/outbox.h"

namespace ringfeed::net {

class Compressor {
 public:
  // `on_packed` is called when background work has added to `packed`. The other arguments must
  // outlive the compressor, and nobody else may consume from `plain`.
  Compressor(Outbox& plain, Outbox& packed, Background& background,
             std::function<void()> on_packed);
  Compressor(const Compressor&) = delete;

  // Adds about `max_bytes` to `packed` at most, now or in the background. Bytes leave `plain` only
  // as they reach `packed`. It does nothing while background work is under way.
  void compress(std::size_t max_bytes);

 private:
  class Deflater;
  using Pieces = std::vector<SharedBytes>;

  void store(SharedBytes block);
  Pieces leading_text(std::size_t max_bytes) const;
  void deflate_in_background(Pieces text, std::size_t size);

  Outbox& plain_;
  Outbox& packed_;
  Background& background_;
  std::function<void()> on_packed_;
  std::shared_ptr<Deflater> deflater_;  // background work shares it, and then has it alone
  // Set during background work, which holds it weakly and so can tell if we have gone.
  std::shared_ptr<Compressor*> job_;
};

}  // namespace ringfeed::net
