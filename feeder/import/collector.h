// The interface through which the readers of files and batches pass on what they find. The Stager
// implements it. A reader calls it on the reader's own thread, and carries on after a fault
// wherever it can.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ringfeed::importer {

// The views are valid only during the call that receives them.
struct FoundArticle {
  std::string_view place;       // for messages: "FILE", "FILE:LINE" or "FILE: offset N"
  std::string_view text;        // with LF or CRLF line ends
  bool is_wire = false;         // already dot-stuffed and terminated
  bool may_be_several = false;  // nothing but the end of its file, or the like, says where it ends
  std::string_view listed_id;   // the message-id that a list of files gives for it, or empty
  std::string_view listed_peers;  // the peers that the list names for it, or empty
};

class Collector {
 public:
  virtual void article(const FoundArticle& found) = 0;

  // Something was read that cannot be sent as an article.
  virtual void reject(std::string_view place, std::string_view reason) = 0;

  // Something is left out on purpose, which is no fault. The summary counts these by `reason`, so
  // that is a fixed phrase, such as "marked as deleted".
  virtual void skip(std::string_view place, std::string_view reason) = 0;

  // A file cannot be read, or a batch is damaged. The message names the place.
  virtual void error(std::string_view message) = 0;

  // Reports progress, in bytes of input before any decompression.
  virtual void count_read(std::uint64_t bytes) = 0;

  // The input is a pipe that has nothing more for now.
  virtual void idle() = 0;

  // Whether the reader should return as soon as it can.
  virtual bool stopping() const = 0;

 protected:
  ~Collector() = default;
};

}  // namespace ringfeed::importer
