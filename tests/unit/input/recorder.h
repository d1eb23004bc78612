#pragma once

#include <fmt/format.h>

#include <map>
#include <string>
#include <vector>

#include "feeder/input/line_sink.h"

namespace ringfeed::input {

inline std::string token(int number) { return fmt::format("@0301{:032X}@", number); }

// The line of a numbered article, without its line end.
inline std::string line(int number, std::string_view peers = "a") {
  return fmt::format("{} <{}@test> {}", token(number), number, peers);
}

inline std::string lines(int first, int end, std::string_view peers = "a") {
  std::string text;
  for (int number = first; number < end; ++number) text += line(number, peers) + "\n";
  return text;
}

inline bool spool_has(const Line& offered) {
  const int number = std::atoi(offered.message_id.data() + 1);
  return offered.location == token(number) &&
         offered.message_id == fmt::format("<{}@test>", number);
}

// A queue whose disk the test drives.
class Recorder final : public LineSink {
 public:
  struct Contents {
    std::string text;  // the lines admitted
    std::map<std::string, std::string> notes;
  };

  bool has_room() const override { return room; }
  void admit(const Line& line) override {
    now.text += fmt::format("{} {} {}\n", line.location, line.message_id, line.peers);
  }
  void save_note(const std::string& key, std::string value) override {
    now.notes.erase(key);
    if (!value.empty()) now.notes[key] = std::move(value);
  }
  std::map<std::string, std::string> notes_at_start() const override { return disk.notes; }
  queue::Ticket publish(const queue::Origin& /*origin*/) override {
    return queue::Ticket{++published_};
  }
  bool is_durable(queue::Ticket ticket) const override { return ticket <= queue::Ticket{durable_}; }

  void commit() override {
    if (std::exchange(durable_, published_) != published_) disk = now;
  }
  void crash() {
    now = disk;
    published_ = durable_ = 0;
  }

  bool room = true;
  Contents now;
  Contents disk;

 private:
  std::uint64_t published_ = 0;
  std::uint64_t durable_ = 0;
};

}  // namespace ringfeed::input
