#include "feeder/journal/syncer.h"

#include <fcntl.h>

#include "common/files.h"
#include "common/thread.h"
#include "feeder/journal/format.h"

namespace ringfeed::journal {
namespace {

constexpr Duration kPauseAfterFailedSync = 400ms;

// The first sync covers the journal and the three folders above it, up to the backlog directory,
// since any of them may be new.
constexpr int kNewFolders = 4;

// A file that has gone needs no sync, since the reader removes only what the queue has made
// durable.
bool failed(const Result<>& result) {
  return !result && result.error().kind != ErrorKind::not_found;
}

Result<> sync_file(const std::string& path) {
  auto file = open_file(path, O_RDONLY);
  if (!file) return file.error();
  if (::fdatasync(file->get()) != 0) return os_error(path);
  return {};
}

}  // namespace

Syncer::Syncer(const WriteEnd& write_end)
    : write_end_(write_end), thread_(start_thread("journal-sync", [this] { run(); })) {}

Syncer::~Syncer() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void Syncer::request() {
  const std::lock_guard lock(mutex_);
  is_requested_ = true;
  changed_.notify_one();
}

void Syncer::run() {
  bool has_failed = false;
  for (bool is_last = false; !is_last;) {
    {
      std::unique_lock lock(mutex_);
      if (has_failed) {
        changed_.wait_for(lock, kPauseAfterFailedSync, [this] { return stopping_; });
      } else {
        changed_.wait(lock, [this] { return is_requested_ || stopping_; });
      }
      is_requested_ = false;
      is_last = stopping_;
    }
    const Result<> synced = sync();
    has_failed = !synced;
    if (has_failed || !exists(write_end_.path())) write_end_.record_failed_sync();
    if (has_failed && log_throttle_.allows(clock_now())) {
      log::error("ME source cannot sync journal {}; its lines go to the queue at once instead",
                 synced.error().message);
    }
  }
}

Result<> Syncer::sync() {
  WriteEnd::SharedState& state = write_end_.state();
  const std::uint64_t last = state.segment;
  RINGFEED_ASSERT(state.unsynced_segment <= last);
  // The copier names the next segment in `state` just before it makes the file.
  const bool last_exists = exists(segment_path(write_end_.path(), last));
  for (std::uint64_t segment = state.unsynced_segment; segment <= last; ++segment) {
    if (auto synced = sync_file(segment_path(write_end_.path(), segment)); failed(synced)) {
      return synced;
    }
  }
  if (named_segment_ != last) {
    std::string folder = write_end_.path();
    for (int depth = named_segment_ ? 1 : kNewFolders; depth > 0; --depth) {
      if (auto synced = sync_directory(folder); failed(synced)) return synced;
      folder = folder_of(folder);
    }
    if (last_exists) named_segment_ = last;
  }
  state.unsynced_segment = last;
  return {};
}

}  // namespace ringfeed::journal
