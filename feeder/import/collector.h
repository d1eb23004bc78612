// Where the readers of files and batches put what they find.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ringfeed::importer {

// The views last for the call that is given them.
struct FoundArticle {
  std::string_view place;         // for messages: "FILE", "FILE:LINE" or "FILE: offset N"
  std::string_view text;          // with LF or CRLF line ends
  bool is_wire = false;           // already dot-stuffed and terminated
  std::string_view listed_id;     // what a list of files says it is, if anything
  std::string_view listed_peers;  // whom that list names, if anyone
};

class Collector {
 public:
  virtual void article(const FoundArticle& found) = 0;
  virtual void reject(std::string_view place, std::string_view reason) = 0;
  virtual void error(std::string_view message) = 0;

  virtual void count_read(std::uint64_t bytes) = 0;
  virtual void idle() = 0;  // the input has nothing more for now
  virtual bool stopping() const = 0;

 protected:
  ~Collector() = default;
};

}  // namespace ringfeed::importer
