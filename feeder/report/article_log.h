// The file that `article-log` names, which has one line for each outcome.
//
// A sender thread collects its lines with format(), and submits them together. A thread of the
// log's own writes them. If that falls 32 MiB behind, further lines are skipped and the main log
// says how many. Lines that cannot be written are lost, with a warning. Any thread may call any
// method.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <string_view>

#include "common/background_writer.h"
#include "feeder/peer/status.h"

namespace ringfeed::report {

class ArticleLog {
 public:
  ArticleLog();
  ArticleLog(const ArticleLog&) = delete;
  ~ArticleLog();  // calls flush()

  // An empty path turns the log off. The same path again reopens the file.
  void open(const std::string& path);
  bool enabled() const { return enabled_.load(std::memory_order_relaxed); }

  // Appends "TIME PEER OUTCOME MESSAGE-ID REASON" to `lines`.
  static void format(std::string& lines, Instant time, std::string_view peer, peer::Outcome outcome,
                     std::string_view message_id, std::string_view reason);

  // The fields of a line that format() has made. They point into it.
  struct Line {
    Instant time;
    std::string_view peer;
    std::string_view outcome;
    std::string_view message_id;
    std::string_view reason;
  };
  static std::optional<Line> parse(std::string_view text);

  // Never waits for the disk, but takes a lock, so call it once for each pass of a loop.
  void submit(std::string lines);

  // Waits, for a second at most, until everything submitted is written.
  void flush();

 private:
  struct Pending;
  class Output;

  BackgroundWriter<Pending> writer_;
  std::atomic<bool> enabled_{false};
};

}  // namespace ringfeed::report
