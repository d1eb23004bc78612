// Reads one journal, whichever keeper writes or wrote it; journal/format.h has the layout. The
// notify pipe wakes it for new bytes, and tells it when the journal is complete. It removes each
// segment once the queue has committed its lines. Only the InputReader's thread uses it.
#pragma once

#include <memory>
#include <string>

#include "common/io/event_loop.h"
#include "feeder/input/source.h"

namespace ringfeed::input {

class JournalSource final : public Source {
 public:
  JournalSource(io::EventLoop& loop, const std::string& path, std::string note_key, Instant began);

  // A keeper or its worker may still add to it.
  bool live() const { return static_cast<bool>(notify_pipe_); }

 private:
  Result<> start(Position& position, bool saved) override;
  WriterState check_writer(Position& position, Instant now) override;
  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override;
  bool can_release(std::uint64_t offset) const override;
  Result<> release(std::uint64_t offset, std::vector<Fd>& to_close) override;
  Result<> remove(std::vector<Fd>& to_close) override;

  void read_notifications();
  Result<> list_segments();
  bool has_committed_segment(std::uint64_t offset) const;
  bool must_punch_hole(std::uint64_t offset) const;
  void punch_hole(std::uint64_t offset);
  std::uint64_t written_length() const;
  Result<std::size_t> read_segment(std::uint64_t offset, std::span<char> into);
  const std::string& path() const { return info().name; }

  io::EventLoop& loop_;
  Fd notify_pipe_;
  std::unique_ptr<io::Registration> listening_;
  std::uint64_t first_segment_ = 0;  // the oldest not yet removed
  std::uint64_t last_segment_ = 0;
  bool listed_since_end_ = false;
  bool disk_is_full_ = false;
  std::uint64_t hole_end_ = 0;  // the bytes below this have been freed
  Fd file_;
  std::uint64_t file_segment_ = 0;
};

}  // namespace ringfeed::input
