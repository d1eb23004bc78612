#include "feeder/net/filters/expander.h"

#include <fmt/format.h>
#include <zlib.h>

#include <utility>

namespace ringfeed::net {

Expander::Expander() : stream_(std::make_unique<z_stream>()) {
  // A negative size of window means no zlib header, as the RFC has it. This fails only for lack of
  // memory, which ends the process wherever else it happens.
  const int status = inflateInit2(stream_.get(), -MAX_WBITS);
  RINGFEED_ASSERT(status == Z_OK);
}

Expander::~Expander() { inflateEnd(stream_.get()); }

Result<> Expander::add_input(std::string_view packed) {
  input_.erase(0, std::exchange(input_used_, 0));
  if (input_.size() + packed.size() > kMaxUnexpandedBytes) {
    return Error{fmt::format("the peer's compressed data is past the limit of {} bytes unread",
                             kMaxUnexpandedBytes)};
  }
  input_ += packed;
  return {};
}

Result<std::string_view> Expander::expand(std::span<char> buffer) {
  z_stream& stream = *stream_;
  stream.next_in = reinterpret_cast<const Bytef*>(input_.data() + input_used_);
  stream.avail_in = input_.size() - input_used_;
  stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
  stream.avail_out = buffer.size();
  const int status = inflate(&stream, Z_SYNC_FLUSH);
  const std::string_view output(buffer.data(), buffer.size() - stream.avail_out);
  input_used_ = input_.size() - stream.avail_in;
  // What came before a fault is good, and zlib reports the fault again at the next call.
  if (!output.empty() || status == Z_OK || status == Z_BUF_ERROR) return output;
  if (status == Z_STREAM_END) return Error{"the peer ended its compressed stream"};
  return Error{fmt::format("bad compressed data from the peer: {}",
                           stream.msg != nullptr ? stream.msg : zError(status))};
}

}  // namespace ringfeed::net
