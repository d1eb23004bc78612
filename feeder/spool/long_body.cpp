#include "feeder/spool/long_body.h"

#include <fcntl.h>
#include <xxhash.h>

#include <algorithm>
#include <random>

#include "common/files.h"
#include "common/memory_budget.h"
#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kDigestedBytes = 16 * kKiB;

// The seed keeps anyone from writing an article that has the digests of another.
std::uint64_t digest_at(std::string_view stored, std::size_t at) {
  static const std::uint64_t seed = std::mt19937_64(std::random_device()())();
  const std::string_view part = stored.substr(at, kDigestedBytes);
  return XXH3_64bits_withSeed(part.data(), part.size(), seed);
}

Result<SharedBytes> read_stored_piece(const LongBody& body, const Fd& file, std::uint64_t at) {
  const std::uint64_t most = memory::piece_size().bytes / kDigestedBytes * kDigestedBytes;
  SharedBytes piece = SharedBytes::allocate(std::min(most, body.length - at));
  const auto count =
      read_at(file.get(), body.offset + at, {piece.writable(), piece.size()}, body.path);
  if (!count) return count.error();
  if (*count < piece.size()) return unusable(body.path + ": the stored article is cut short");
  return piece;
}

// Moves `position` past the piece, and returns its part of the body in wire form.
SharedBytes advance(BodyPosition& position, const LongBody& body, SharedBytes piece) {
  position.stored += piece.size();
  const Cut cut{.before = std::exchange(position.last_stored, piece.view().back()),
                .is_last = position.stored == body.length};
  if (body.line_ends) piece = to_wire(piece.view(), *body.line_ends, cut);
  const std::uint64_t start = std::exchange(position.wire, position.wire + piece.size());
  piece.remove_prefix(std::clamp(body.header_bytes, start, position.wire) - start);
  return piece;
}

}  // namespace

Result<> LongBody::scan(const Fd& file) {
  std::string native;
  for (BodyPosition position; position.stored < length;) {
    auto piece = read_stored_piece(*this, file, position.stored);
    if (!piece) return piece.error();
    const std::string_view stored = piece->view();
    for (std::size_t at = 0; at < stored.size(); at += kDigestedBytes) {
      digests.push_back(digest_at(stored, at));
    }
    last_bytes += stored.substr(stored.size() - std::min(stored.size(), kTerminator.size()));
    last_bytes.erase(0, last_bytes.size() - std::min(last_bytes.size(), kTerminator.size()));

    const SharedBytes wire = advance(position, *this, std::move(*piece));
    native.clear();
    position.native.append(wire.view(), native);
    wire_bytes += wire.size();
    native_bytes += native.size();
  }
  return {};
}

std::uint64_t LongBody::size(BodyForm form) const {
  if (form == BodyForm::native) return native_bytes - std::string_view(".\n").size();
  return form == BodyForm::wire ? wire_bytes : wire_bytes - kDotLine.size();
}

Result<SharedBytes> BodyReader::next() {
  const LongBody& body = *body_;
  const auto file = open_file(body.path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
  if (!file) return file.error();
  SharedBytes result;
  while (result.empty()) {
    RINGFEED_ASSERT(unread_ > 0 && position_.stored < body.length);
    auto piece = read_stored_piece(body, *file, position_.stored);
    if (!piece) return piece;
    for (std::size_t at = 0; at < piece->size(); at += kDigestedBytes) {
      if (digest_at(piece->view(), at) != body.digests[(position_.stored + at) / kDigestedBytes]) {
        return Error{body.path + ": the stored article has changed"};
      }
    }
    result = advance(position_, body, std::move(*piece));
    if (form_ == BodyForm::native) {
      std::string native;
      position_.native.append(result.view(), native);
      result = SharedBytes::copy_of(native);
    }
  }
  result = result.slice(0, unread_);
  unread_ -= result.size();
  return result;
}

}  // namespace ringfeed::spool
