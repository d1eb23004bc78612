// What a session writes, on its way to the link's outbox.
//
// Most of it goes straight there. A long body is not in memory, and the session does no I/O, so its
// caller reads the body piece by piece, and supplies it here as the link drains. Whatever the
// session writes meanwhile is withheld until the body is complete. An early reply therefore cannot
// put a command into the middle of an article.
//
// It belongs to the session's thread.
#pragma once

#include <cstdint>
#include <list>
#include <memory>

#include "common/outbox.h"
#include "feeder/spool/long_body.h"

namespace ringfeed::nntp {

class Output {
 public:
  explicit Output(Outbox& outbox) : outbox_(outbox) {}

  // Where the session's next bytes go.
  Outbox& end() { return gaps_.empty() ? outbox_ : gaps_.back().after; }
  void append(std::shared_ptr<const spool::LongBody> body, spool::BodyForm form);

  // With the long bodies at their full sizes.
  std::uint64_t bytes_written() const {
    return outbox_.consumed() + outbox_.size() + (gaps_.empty() ? 0 : withheld_bytes());
  }

  bool awaits_body() const { return !gaps_.empty(); }
  // These two need awaits_body(). Each piece that the reader gives must be supplied.
  const std::shared_ptr<spool::BodyReader>& reader() const { return gaps_.front().reader; }
  void supply(SharedBytes piece);

 private:
  struct Gap {
    std::shared_ptr<spool::BodyReader> reader;
    std::uint64_t size = 0;  // still to be supplied
    Outbox after;
  };

  std::uint64_t withheld_bytes() const;

  Outbox& outbox_;
  std::list<Gap> gaps_;
};

}  // namespace ringfeed::nntp
