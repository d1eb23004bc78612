#include "feeder/report/article_log.h"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <ctime>
#include <mutex>
#include <optional>
#include <vector>

#include "common/log.h"
#include "common/log_file.h"
#include "common/text.h"
#include "common/thread.h"

namespace ringfeed::report {
namespace {

constexpr std::size_t kMaxWaitingBytes = 32 * kMiB;

void append_time(std::string& lines, Instant time) {
  // Laying out a date costs more than all the rest of a line.
  thread_local std::time_t known_second = -1;
  thread_local std::array<char, 32> known_text{};
  const std::time_t second = time.time_since_epoch() / 1s;
  if (std::exchange(known_second, second) != second) {
    std::tm parts{};
    gmtime_r(&second, &parts);
    std::strftime(known_text.data(), known_text.size(), "%FT%T.", &parts);
  }
  lines += known_text.data();
  const auto milliseconds = time.time_since_epoch() / 1ms;
  for (const int unit : {100, 10, 1}) lines += static_cast<char>('0' + milliseconds / unit % 10);
  lines += 'Z';
}

void append_field(std::string& lines, std::string_view text) {
  lines += ' ';
  if (std::all_of(text.begin(), text.end(), [](char c) { return c >= ' ' && c <= '~'; })) {
    lines += text;
  } else {
    lines += printable(text);
  }
}

}  // namespace

// The writing thread keeps this alive, since a dead disk must not hold up the exit.
struct ArticleLog::Shared {
  struct Batch {
    std::optional<std::string> open_first;
    std::string lines;
  };

  std::mutex mutex;
  std::condition_variable changed;
  std::vector<Batch> waiting;
  std::size_t waiting_bytes = 0;
  std::uint64_t skipped = 0;
  bool started = false;
  bool writing = false;
  bool stopping = false;

  LogFile file;  // these two are the writing thread's
  log::Throttle log_throttle;

  void run() {
    std::unique_lock lock(mutex);
    for (;;) {
      changed.wait(lock, [this] { return stopping || !waiting.empty(); });
      if (waiting.empty()) return;
      const std::vector<Batch> batches = std::exchange(waiting, {});
      if (skipped > 0) log::warning("ME article-log overrun: {} lines skipped", skipped);
      waiting_bytes = skipped = 0;
      writing = true;
      lock.unlock();
      for (const Batch& batch : batches) write(batch);
      lock.lock();
      writing = false;
      changed.notify_all();
    }
  }

  void write(const Batch& batch) {
    if (batch.open_first) file = LogFile(*batch.open_first);
    if (file.path().empty()) return;
    const Result<> written = file.append(batch.lines);
    if (!written && log_throttle.allows(clock_now())) {
      log::warning("ME cannot write article-log {}", written.error().message);
    }
  }
};

ArticleLog::ArticleLog() : shared_(std::make_shared<Shared>()) {}

ArticleLog::~ArticleLog() {
  flush();
  const std::lock_guard lock(shared_->mutex);
  shared_->stopping = true;
  shared_->changed.notify_all();
}

void ArticleLog::open(const std::string& path) {
  const std::lock_guard lock(shared_->mutex);
  enabled_.store(!path.empty(), std::memory_order_relaxed);
  if (path.empty() && !shared_->started) return;
  shared_->waiting.push_back({path, {}});
  if (!std::exchange(shared_->started, true)) {
    start_thread("article-log", [shared = shared_] { shared->run(); }).detach();
  }
  shared_->changed.notify_all();
}

void ArticleLog::format(std::string& lines, Instant time, std::string_view peer,
                        peer::Outcome outcome, std::string_view message_id,
                        std::string_view reason) {
  append_time(lines, time);
  append_field(lines, peer);
  append_field(lines, name_of(outcome));
  append_field(lines, message_id.empty() ? "-" : message_id);
  if (const std::string_view text = trim(reason); !text.empty()) append_field(lines, text);
  lines += '\n';
}

void ArticleLog::submit(std::string lines) {
  if (lines.empty() || !enabled()) return;
  const std::lock_guard lock(shared_->mutex);
  if (shared_->waiting_bytes > kMaxWaitingBytes) {
    shared_->skipped += std::count(lines.begin(), lines.end(), '\n');
    return;
  }
  shared_->waiting_bytes += lines.capacity() + sizeof(Shared::Batch);
  shared_->waiting.push_back({std::nullopt, std::move(lines)});
  shared_->changed.notify_all();
}

void ArticleLog::flush() {
  std::unique_lock lock(shared_->mutex);
  shared_->changed.wait_for(lock, 1s,
                            [this] { return shared_->waiting.empty() && !shared_->writing; });
}

}  // namespace ringfeed::report
