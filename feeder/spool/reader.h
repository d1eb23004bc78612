// Turns locations into the bytes to send.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "common/size.h"

namespace ringfeed::spool {

enum class ReadStatus {
  unread,  // the byte budget ran out first
  ok,
  missing,     // expired, cancelled or overwritten; or another article is in its place
  unusable,    // there, but it can never be sent: too large, or malformed
  failed,      // the system could not read it now; worth another try
  would_block  // only with Wait::no
};

struct Read {
  std::string_view location;    // packed
  std::string_view message_id;  // empty to take whichever article is there

  ReadStatus status = ReadStatus::unread;
  SharedBytes article;     // wire form with its final dot line, checked to carry message_id
  std::string reason;      // for missing, unusable and failed
  bool used_disk = false;  // with Wait::yes: its batch made the kernel go to the disk
};

enum class Wait { no, yes };

// Whether io_uring may be tried.
enum class Uring { no, yes };

// For one thread at a time.
class Reader {
 public:
  virtual ~Reader() = default;

  // Serves the first of `reads`, and further ones in order until they hold about `budget`.
  // With Wait::no, it touches only what the kernel has in memory, and leaves the parsing of
  // a map to Wait::yes: so the first tokens of all draw would_block.
  virtual void read(std::span<Read> reads, ByteSize budget, Wait wait) = 0;
};

struct Paths {
  std::string files;         // what file names are relative to
  std::string articles;      // INN's patharticles
  std::string cycbuff_conf;  // empty with no INN
  std::string tradspool_map;
  std::string staged;
  std::string map_advice;  // added to the error when a map cannot be read
  bool inn_is_32_bit = false;
  bool operator==(const Paths&) const = default;
};

// INN's spool, read-only. Thread-safe; its readers share its maps, and keep it alive.
// Nothing is opened until it is needed, as innd starts us before it has set up storage.
class Spool {
 public:
  static std::shared_ptr<Spool> open(const Paths& paths, ByteSize max_article_size,
                                     Uring uring = Uring::yes);
  virtual ~Spool() = default;
  virtual std::unique_ptr<Reader> reader() = 0;
};

}  // namespace ringfeed::spool
