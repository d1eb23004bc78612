// Reads articles from INN's spool, and from plain and staged files: locations go in, and the bytes
// to send come out. Start here to understand this folder.
//
// A Spool holds what all threads share, and each thread gets a Reader from it. A sender thread must
// not wait for a disk, so it reads with Wait::no, and has a pool thread repeat with Wait::yes
// whatever came back as would_block. Nothing is thrown or logged: each Read gets a status and a
// reason.
//
// A batch of reads goes through these steps, in reader.cpp:
//
//   1. SpoolReader::dispatch() looks at each location (location.h), and passes it to the code
//      for its storage method: cnfs/ for cyclic buffers, and files/ for all the others.
//   2. That code finds where the bytes are. It reads through Disk (disk.h), which obeys Wait.
//   3. TextLoader (text_loader.h) copies them, and checks that they are a whole article with the
//      Message-ID that was asked for, since INN may have reused the place. It ends the Read with an
//      article or an error (read_status.h).
//   4. If an article was not found, cycbuff.conf or tradspool.map (maps.h) may be out of date. If
//      the file has changed, the batch is read again.
//
// To add a storage method:
//
//   1. Add its type byte to StorageMethod in token.h. The compiler then points to the switch in
//      SpoolReader::dispatch(), which needs a case for it.
//   2. Write what decodes its token. For a method that keeps articles in files, that goes in
//      files/file_formats.h, with a function in FileReader: read_timecaf() is a model. Any other
//      method gets a folder and a reader of its own, like cnfs/. If that reader gathers
//      reads, SpoolReader must call its finish(), as it does for cnfs_.
//   3. If it needs a map file, add a MapFile to InnSpool, and a check of it to
//      SpoolReader::serve_with_fresh_maps(). The file's path goes in Paths, which paths.h fills
//      from config::Settings.
//   4. Add it to docs/spool.md, and to the tests and fuzz targets of this folder.
//
// The input and the queue need no change, as they pass tokens on without interpreting them.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "common/size.h"
#include "feeder/spool/long_body.h"

namespace ringfeed::spool {

enum class ReadStatus {
  unread,  // the byte budget ran out first
  ok,
  missing,     // the store shows that it has expired, or been cancelled or overwritten
  unusable,    // there, but it can never be sent: too large, or malformed
  failed,      // it cannot be read now, or our view of the store may be wrong; worth another try
  would_block  // only with Wait::no
};

// How the caller can take an article.
enum class Holding {
  whole,          // all in memory, whatever its size
  within_budget,  // its body may be left in the file, to keep to common/memory_budget.h
  for_splicing,   // the same, and a large one is best in new pages (common/new_pages.h)
  headers         // its headers alone, whatever state its body is in; only with Wait::yes
};

// One article to read. The caller sets the first three members, and the Reader sets the others.
struct Read {
  std::string_view location;    // from pack_location()
  std::string_view message_id;  // empty to take whichever article is there
  Holding holding = Holding::whole;

  ReadStatus status = ReadStatus::unread;
  SharedBytes article;  // wire form with its final dot line, checked to have `message_id`
  std::shared_ptr<const LongBody> rest;  // if set, `article` is only the headers
  std::string reason;                    // for missing, unusable and failed
  bool used_disk = false;                // with Wait::yes: its batch made the kernel go to the disk

  // These two are set only with Holding::headers.
  bool is_native = false;          // it is stored with LF line ends, and has been converted
  std::uint64_t stored_bytes = 0;  // of the whole article, in the form in which it is stored

  std::size_t size() const { return article.size() + (rest ? rest->size() : 0); }
};

// Whether a read may wait for the disk.
enum class Wait { no, yes };

// Whether io_uring may be tried.
enum class Uring { no, yes };

// For one thread at a time.
class Reader {
 public:
  virtual ~Reader() = default;

  // Serves the first of `reads`, and further ones in order until their articles add up to about
  // `budget`. With Wait::no, it touches only what the kernel has in memory, and never parses a map
  // file or makes a LongBody. So CNFS and tradspool tokens get would_block until some Reader has
  // read one with Wait::yes.
  virtual void read(std::span<Read> reads, ByteSize budget, Wait wait) = 0;

  // Reads one article, and may wait for the disk. The result has views of the arguments.
  Read read_one(std::string_view location, std::string_view message_id,
                Holding holding = Holding::whole) {
    Read one{.location = location, .message_id = message_id, .holding = holding};
    read({&one, 1}, {1}, Wait::yes);
    return one;
  }
};

// Where the spool is. paths.h makes this from the settings.
struct Paths {
  std::string files;         // what file names are relative to
  std::string articles;      // INN's patharticles
  std::string cycbuff_conf;  // if it is empty, every read of a token fails
  std::string tradspool_map;
  std::string staged;
  std::string map_advice;  // added to the error when a map cannot be read
  bool inn_is_32_bit = false;
  bool operator==(const Paths&) const = default;
};

// INN's spool, read-only. Any thread may use it. Its Readers share its maps, and keep it alive.
// Nothing is opened until it is needed, because innd starts the feeder before it has set up
// storage.
class Spool {
 public:
  static std::shared_ptr<Spool> open(const Paths& paths, ByteSize max_article_size,
                                     Uring uring = Uring::yes);
  virtual ~Spool() = default;
  virtual std::unique_ptr<Reader> reader() = 0;
};

}  // namespace ringfeed::spool
