#include "feeder/net/filters/compressor.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::net {
namespace {

// A stored block can hold no more. It also keeps a background job to about 2 ms, so that the links
// take turns at the background threads.
constexpr std::size_t kMaxBlockBytes = 0xffff;
constexpr std::size_t kMaxBytesAtOnce = 4 * kKiB;

// Judges by a sample. Two bytes of a binary are equal about one time in 250, of base64 one in 65,
// and of prose one in 15. At under one in 128, Huffman codes could save an eighth at most.
bool looks_random(std::string_view bytes) {
  constexpr std::size_t kRuns = 8;
  constexpr std::size_t kRunBytes = 128;
  constexpr std::size_t kSampleBytes = kRuns * kRunBytes;
  constexpr std::size_t kPairs = kSampleBytes * (kSampleBytes - 1) / 2;
  if (bytes.size() < kSampleBytes) return false;
  std::array<std::uint16_t, 256> counts{};
  std::size_t equal_pairs = 0;
  for (std::size_t run = 1; run <= kRuns; ++run) {
    // Each run is at the end of its part, away from an article's headers.
    const std::size_t start = bytes.size() / kRuns * run - kRunBytes;
    for (const unsigned char byte : bytes.substr(start, kRunBytes)) equal_pairs += counts[byte]++;
  }
  return equal_pairs < kPairs / 128;
}

}  // namespace

class Compressor::Deflater {
 public:
  Deflater() {
    constexpr int kMemoryLevel = 8;
    // A negative size of window means no zlib header, as the RFC has it. This fails only for lack
    // of memory, which ends the process wherever else it happens.
    const int status = deflateInit2(&stream_, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, kMemoryLevel,
                                    Z_DEFAULT_STRATEGY);
    RINGFEED_ASSERT(status == Z_OK);
  }
  Deflater(const Deflater&) = delete;
  ~Deflater() { deflateEnd(&stream_); }

  // The peer's window has been given bytes that ours has not, so what follows must not refer back.
  void record_stored_block() { is_out_of_step_ = true; }

  // The output ends on a byte boundary, where a stored block can follow.
  void pack(const Pieces& text, Outbox& packed) {
    if (std::exchange(is_out_of_step_, false)) deflateReset(&stream_);
    std::array<char, 16 * kKiB> buffer;
    for (const SharedBytes& piece : text) {
      stream_.next_in = reinterpret_cast<const Bytef*>(piece.view().data());
      stream_.avail_in = piece.size();
      do {
        stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
        stream_.avail_out = buffer.size();
        const int status = deflate(&stream_, &piece == &text.back() ? Z_SYNC_FLUSH : Z_NO_FLUSH);
        RINGFEED_ASSERT(status == Z_OK || status == Z_BUF_ERROR);
        packed.append({buffer.data(), buffer.size() - stream_.avail_out});
      } while (stream_.avail_out == 0);
    }
  }

 private:
  z_stream stream_{};
  bool is_out_of_step_ = false;
};

Compressor::Compressor(Outbox& plain, Outbox& packed, Background& background,
                       std::function<void()> on_packed)
    : plain_(plain),
      packed_(packed),
      background_(background),
      on_packed_(std::move(on_packed)),
      deflater_(std::make_shared<Deflater>()) {}

void Compressor::compress(std::size_t max_bytes) {
  const std::size_t limit = packed_.size() + max_bytes;
  std::size_t bytes_at_once = 0;
  while (!job_ && !plain_.empty() && packed_.size() < limit) {
    Pieces text = leading_text(std::min(max_bytes, kMaxBlockBytes));
    if (text.empty()) {
      store(plain_.piece(0).slice(0, kMaxBlockBytes));
      continue;
    }
    std::size_t size = 0;
    for (const SharedBytes& piece : text) size += piece.size();
    bytes_at_once += size;
    if (bytes_at_once > kMaxBytesAtOnce) {
      deflate_in_background(std::move(text), size);
      return;
    }
    deflater_->pack(text, packed_);
    plain_.consume(size);
  }
}

// The front of plain_, up to the first piece that looks random.
Compressor::Pieces Compressor::leading_text(std::size_t max_bytes) const {
  Pieces text;
  for (std::size_t i = 0; i < plain_.pieces() && max_bytes > 0; ++i) {
    const SharedBytes& piece = plain_.piece(i);
    if (looks_random(piece.view().substr(0, kMaxBlockBytes))) break;
    text.push_back(piece.slice(0, max_bytes));
    max_bytes -= text.back().size();
  }
  return text;
}

void Compressor::store(SharedBytes block) {
  const std::size_t size = block.size();
  RINGFEED_ASSERT(size <= kMaxBlockBytes);
  const auto low = static_cast<char>(size);
  const auto high = static_cast<char>(size >> 8);
  const std::array header{'\0', low, high, static_cast<char>(~low), static_cast<char>(~high)};
  packed_.append({header.data(), header.size()});
  packed_.append(std::move(block));
  plain_.consume(size);
  deflater_->record_stored_block();
}

void Compressor::deflate_in_background(Pieces text, std::size_t size) {
  job_ = std::make_shared<Compressor*>(this);
  background_.compute(
      [deflater = deflater_, text = std::move(text)] {
        Outbox packed;
        deflater->pack(text, packed);
        return packed;
      },
      [weak = std::weak_ptr(job_), size](Outbox packed) {
        const auto job = weak.lock();
        if (!job) return;
        Compressor& compressor = **job;
        compressor.job_.reset();
        compressor.packed_.append(std::move(packed));
        compressor.plain_.consume(size);
        compressor.on_packed_();
      });
}

}  // namespace ringfeed::net
