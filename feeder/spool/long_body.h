// The body of an article that is not held in memory, but is read again piece by piece as it is
// sent.
//
// The article is first read from end to end, and checked like any other. That leaves a LongBody,
// with a digest of every 16 KiB. A BodyReader gives out a piece only if it still has its digests,
// so what is sent is what was checked, whatever has happened to the file since. If a piece differs,
// the article cannot be finished. The connection must then be closed, which makes the peer discard
// the part that it has.
//
// The file is opened for each piece, so that slow peers cannot use up the descriptors either.
//
// A LongBody never changes, and any thread may use it. A BodyReader is for one thread at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/bytes.h"
#include "common/fd.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {

enum class BodyForm {
  wire,
  wire_without_dot,  // with no final dot line
  native
};

// The body starts with the empty line that ends the headers.
struct LongBody {
  // Reads the article from `file`, and sets the last four members from the others.
  Result<> scan(const Fd& file);

  std::uint64_t size(BodyForm form = BodyForm::wire) const;

  // Where the whole article lies, and how it is stored.
  std::string path;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  std::optional<LineEnds> line_ends;  // nothing if it is in wire form
  std::uint64_t header_bytes = 0;     // in wire form

  std::vector<std::uint64_t> digests;
  std::string last_bytes;  // as stored; enough to hold a kTerminator
  std::uint64_t wire_bytes = 0;
  std::uint64_t native_bytes = 0;
};

// How far an article has been read.
struct BodyPosition {
  std::uint64_t stored = 0;
  std::uint64_t wire = 0;
  char last_stored = '\n';
  NativeConverter native;
};

class BodyReader {
 public:
  BodyReader(std::shared_ptr<const LongBody> body, BodyForm form)
      : body_(std::move(body)), form_(form), unread_(body_->size(form)) {}

  // About memory::piece_size() more, and never nothing. It may wait for the disk. It must not be
  // called once the body's size has been given out, or after an error.
  Result<SharedBytes> next();

 private:
  std::shared_ptr<const LongBody> body_;
  BodyForm form_;
  std::uint64_t unread_;
  BodyPosition position_;
};

}  // namespace ringfeed::spool
