// Where input lines go. In the feeder that is the Enqueuer, and `ringfeedctl export` has its own.
// It is called only on the thread of the InputReader.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "feeder/queue/queue.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"

namespace ringfeed::input {

// One valid input line. The views last only for the call that is given them.
struct Line {
  std::string_view location;  // passes spool::is_location()
  std::string_view message_id;
  std::string_view peers;  // names between white space, not yet checked; may be empty
  queue::Traffic traffic = queue::Traffic::live;
  Duration age{};  // how long it is known to have waited in that file
};

// Whether the spool has this very article. It is asked about a line that was joined from two
// fragments. It may wait for the disk.
using SpoolCheck = std::function<bool(const Line&)>;

inline bool is_in_spool(spool::Reader& reader, const Line& line) {
  std::string location;
  spool::pack_location(line.location, location);
  return reader.read_one(location, line.message_id, spool::Holding::within_budget).status ==
         spool::ReadStatus::ok;
}

class LineSink {
 public:
  virtual ~LineSink() = default;

  // False while the disk is behind. Input then waits where it is.
  virtual bool has_room() const = 0;
  virtual void admit(const Line& line) = 0;

  // Saves a small value, such as a read position. It reaches the disk together with the lines that
  // were admitted before it, and never sooner. A key has at most 400 bytes. An empty value removes
  // the note.
  virtual void save_note(const std::string& key, std::string value) = 0;
  virtual std::map<std::string, std::string> notes_at_start() const = 0;

  // Passes on the lines and notes so far. The ticket tells when they have reached the disk.
  // With the default origin that happens soon, even if nothing is new.
  virtual queue::Ticket publish(const queue::Origin& origin) = 0;
  // Waits for one attempt to put all that has been published on the disk.
  virtual void commit() = 0;
  virtual bool is_durable(queue::Ticket ticket) const = 0;
};

}  // namespace ringfeed::input
