// A file that is being imported, and is removed afterwards. Only the InputReader's thread uses it.
//
// A file of lines is *taken* by renaming it, in its own folder, to @taken.MICROSECONDS.NAME, or
// with another prefix that tells which of several feeders took it. Whoever appends to NAME
// afterwards makes a new file, and whoever has the old one open is followed until they close it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "feeder/input/files/other_writers.h"
#include "feeder/input/source.h"

namespace ringfeed::input {

struct TakenName {
  Instant taken;
  std::string_view original;
};

std::string make_taken_name(std::string_view prefix, const TakenName& name);
std::optional<TakenName> parse_taken_name(std::string_view prefix, std::string_view name);

class TakenFile final : public Source {
 public:
  TakenFile(SourceInfo info, std::string note_key, std::string path, Instant now);

 private:
  Result<> start(Position& position, bool saved) override;
  WriterState check_writer(Position& position, Instant now) override;
  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override;
  Result<> remove(std::vector<Fd>& to_close) override;
  Duration age() const override;

  std::string path_;
  Fd file_;
  SilenceTimer silence_;
  Instant unseen_writers_until_;
  bool complete_ = false;
};

}  // namespace ringfeed::input
