// Splits a source's bytes into lines, and passes the valid ones to the sink. Only the InputReader's
// thread uses it.
//
// It does no I/O and keeps no part of a line. It advances the Position past what it has dealt with,
// and the caller comes back with the bytes from there on.
//
// Damage costs only the lines that it touches. A bad line is logged with its place, and skipped.
// Lines that have run together are taken apart. A run of NUL bytes, which a power loss leaves in a
// file, is skipped up to its end. What may be part of a line that a restart cut in two goes to the
// SplitLineJoiner. A line that is only a token or a file name goes back to the caller.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/clock.h"
#include "feeder/input/line_sink.h"
#include "feeder/input/lines/parse.h"
#include "feeder/input/lines/scan_result.h"
#include "feeder/input/lines/source_info.h"
#include "feeder/input/lines/split_line_joiner.h"

namespace ringfeed::input {

// Given this many bytes, scan() always advances.
inline constexpr std::size_t kMaxScanBytes = kMaxLine + 8;

class LineScanner {
 public:
  LineScanner(LineSink& sink, SplitLineJoiner& joiner) : sink_(sink), joiner_(joiner) {}
  LineScanner(const LineScanner&) = delete;
  ~LineScanner() { report_unlogged(); }

  // How the operator runs ringfeedctl for this feeder. It is for the advice in messages.
  void set_control_command(std::string command) { control_command_ = std::move(command); }

  // False only if no journal can start with the tail of a cut line.
  void expect_tails(bool are_possible) { expects_tails_ = are_possible; }

  // Admits, logs or returns every whole line in `bytes`. `last` says that the source ends with
  // them.
  ScanResult scan(const SourceInfo& info, std::string_view bytes, bool last, Position& position,
                  Instant now);

  // Admits or logs bare lines whose message-ids have been looked up. It returns those that are
  // worth another try.
  ScanResult take_bare_lines(const SourceInfo& info, std::vector<BareLine> lines, Instant now);

  // Only a hundred damaged lines are logged in a minute. This logs the count of the rest once the
  // minute is over, and returns when to call again.
  Instant tick(Instant now);

 private:
  struct ScanContext {
    const SourceInfo& info;
    Position& position;
    Instant now;
    ScanResult& result;
  };

  // In these, `ended` says that the text was followed by a line end.
  void decode_line(const ScanContext& context, std::string_view bytes, bool ended);
  void take_line(const ScanContext& context, std::string_view text, bool ended);
  void take_part(const ScanContext& context, std::string_view text, bool ended);
  void take_head(const ScanContext& context, std::string_view text);
  void take_unended(const ScanContext& context, std::string_view bytes, bool last);
  void take_after_hole(const ScanContext& context, std::string_view bytes);
  void admit(const ScanContext& context, Line line);
  std::string advice_for(const SourceInfo& info, const ParsedLine& parsed) const;
  void report_damage(const ScanContext& context, std::string_view cause, std::string_view text,
                     std::string_view advice = {});
  void report_unlogged();

  LineSink& sink_;
  SplitLineJoiner& joiner_;
  std::string control_command_ = "ringfeedctl";
  bool expects_tails_ = true;
  Instant minute_ends_{};
  std::uint64_t damaged_lines_ = 0;  // in this minute
};

}  // namespace ringfeed::input
