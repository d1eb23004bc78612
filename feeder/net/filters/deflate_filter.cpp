#include "feeder/net/filters/deflate_filter.h"

#include <fmt/format.h>
#include <zlib.h>

#include <array>

namespace ringfeed::net {
namespace {

constexpr int kRawWindowBits = -MAX_WBITS;  // negative for no zlib header, as the RFC has it
constexpr int kMemoryLevel = 8;

void set_next_in(z_stream& stream, std::string_view input) {
  stream.next_in = reinterpret_cast<const Bytef*>(input.data());
  stream.avail_in = input.size();
}

// Runs one step of either direction, and returns its status and output.
template <class Step>
std::pair<int, std::string_view> run(Step step, z_stream& stream, int flush, std::span<char> room) {
  stream.next_out = reinterpret_cast<Bytef*>(room.data());
  stream.avail_out = room.size();
  const int status = step(&stream, flush);
  return {status, {room.data(), room.size() - stream.avail_out}};
}

}  // namespace

struct DeflateFilter::Streams {
  z_stream out{};
  z_stream in{};
};

DeflateFilter::DeflateFilter() : streams_(std::make_unique<Streams>()) {
  // These fail only for lack of memory, which ends the process wherever else it happens.
  const int deflate_status = deflateInit2(&streams_->out, Z_BEST_SPEED, Z_DEFLATED, kRawWindowBits,
                                          kMemoryLevel, Z_DEFAULT_STRATEGY);
  const int inflate_status = inflateInit2(&streams_->in, kRawWindowBits);
  RINGFEED_ASSERT(deflate_status == Z_OK && inflate_status == Z_OK);
}

DeflateFilter::~DeflateFilter() {
  deflateEnd(&streams_->out);
  inflateEnd(&streams_->in);
}

void DeflateFilter::compress(Outbox& plain, std::size_t max_bytes, Outbox& packed) {
  while (!plain.empty() && max_bytes > 0) {
    const std::string_view piece = plain.front().substr(0, max_bytes);
    max_bytes -= piece.size();
    const bool last = max_bytes == 0 || piece.size() == plain.size();
    deflate_into(packed, piece, last ? Z_SYNC_FLUSH : Z_NO_FLUSH);
    plain.consume(piece.size());
  }
}

void DeflateFilter::deflate_into(Outbox& packed, std::string_view bytes, int flush) {
  std::array<char, 16 * kKiB> buffer;
  set_next_in(streams_->out, bytes);
  do {
    const auto [status, output] = run(deflate, streams_->out, flush, buffer);
    RINGFEED_ASSERT(status == Z_OK || status == Z_BUF_ERROR);
    packed.append(output);
  } while (streams_->out.avail_out == 0);
}

Result<> DeflateFilter::add_input(std::string_view packed) {
  input_.erase(0, std::exchange(input_used_, 0));
  if (input_.size() + packed.size() > kMaxUnexpandedBytes) {
    return Error{fmt::format("the peer's compressed data is past the limit of {} bytes unread",
                             kMaxUnexpandedBytes)};
  }
  input_ += packed;
  return {};
}

Result<std::string_view> DeflateFilter::expand(std::span<char> buffer) {
  z_stream& stream = streams_->in;
  set_next_in(stream, std::string_view(input_).substr(input_used_));
  const auto [status, output] = run(inflate, stream, Z_SYNC_FLUSH, buffer);
  input_used_ = input_.size() - stream.avail_in;
  // What came before a fault is good, and zlib reports the fault again at the next call.
  if (!output.empty() || status == Z_OK || status == Z_BUF_ERROR) return output;
  if (status == Z_STREAM_END) return Error{"the peer ended its compressed stream"};
  return Error{fmt::format("bad compressed data from the peer: {}",
                           stream.msg != nullptr ? stream.msg : zError(status))};
}

}  // namespace ringfeed::net
