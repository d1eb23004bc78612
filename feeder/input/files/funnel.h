// The funnel file: innd appends to it, we only read it, and the operator rotates it.
#pragma once

#include <cstdint>
#include <string>

#include "feeder/input/files/other_writers.h"
#include "feeder/input/source.h"

namespace ringfeed::input {

// What the note keys of all files that have stood at `path` start with.
std::string funnel_key_prefix(const std::string& path);

// Names the file now at `path` by inode and time of birth, which a rename does not change.
Result<std::string> file_identity(const std::string& path);

class FunnelFile final : public Source {
 public:
  // With SourceKind::batch nobody is going to add to it, unless they have it open now.
  FunnelFile(SourceKind kind, const std::string& path, const std::string& identity,
             std::string note_key);

  // Once another file has taken its place, it is read until its writer closes it, and then let go.
  void set_retired(bool retired);

 private:
  Result<> start(Position& position, bool saved) override;
  WriterState check_writer(Position& position, Instant now) override;
  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override;
  Result<> remove(std::vector<Fd>& to_close) override;
  std::uint64_t fingerprint(std::uint64_t offset) override;

  Result<Fd> file_;
  bool retired_ = false;
  SilenceTimer silence_;
  std::uint64_t printed_offset_ = 0;
  std::uint64_t print_ = 0;
};

}  // namespace ringfeed::input
