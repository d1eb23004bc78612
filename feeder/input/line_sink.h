// Where input goes: the seam between intake and the queue.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace ringfeed::input {

// One sound input line. The views last for the call that is given them.
struct Line {
  std::string_view location;  // passes spool::is_location()
  std::string_view message_id;
  std::string_view peers;  // names between white space, not yet checked; may be empty
  bool is_import = false;  // from a file that was taken over, and so not part of the live feed
};

// Whether the spool has this very article. It vouches for a line joined from two halves.
using SpoolCheck = std::function<bool(const Line&)>;

// A point in the order of everything given to a Destination.
enum class Ticket : std::uint64_t {};

class LineSink {
 public:
  virtual ~LineSink() = default;

  // False while the disk is behind. Input then waits where it is.
  virtual bool has_room() const = 0;
  virtual void admit(const Line& line) = 0;

  // Small notes, such as read positions, that reach the disk with the lines admitted before
  // them and never sooner. A key has at most 400 bytes; an empty value removes the note.
  virtual void save_note(const std::string& key, std::string value) = 0;
  virtual std::map<std::string, std::string> notes_at_start() const = 0;

  // Passes on all that was admitted and noted so far.
  virtual Ticket publish() = 0;
  virtual bool is_durable(Ticket ticket) const = 0;
};

}  // namespace ringfeed::input
