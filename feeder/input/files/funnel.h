// The funnel file, which innd appends to and the operator rotates. We only read it, and never
// rename or remove it. A file is known by its inode, so one that has been moved aside is still read
// to its end. Only the InputReader's thread uses it.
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
  // With SourceKind::one_shot, a last line with no line end counts as whole unless a writer has the
  // file open.
  FunnelFile(SourceKind kind, const std::string& path, const std::string& identity,
             std::string note_key);

  // A file is retired once another has taken its name. It is then finished when its writer closes
  // it.
  void set_retired(bool retired);
  bool has_writer() const { return file_ && find_writers(file_->get()) != Writers::none; }

 private:
  Result<> start(Position& position, bool saved) override;
  WriterState check_writer(Position& position, Instant now) override;
  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override;
  Result<> remove(std::vector<Fd>& to_close) override;
  std::uint64_t fingerprint(std::uint64_t offset) override;

  Result<Fd> file_;
  bool retired_ = false;
  SilenceTimer silence_;
  std::uint64_t fingerprint_offset_ = 0;
  std::uint64_t fingerprint_ = 0;
};

}  // namespace ringfeed::input
