#include "common/log.h"

#include <syslog.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <optional>
#include <vector>

#include "common/log_file.h"
#include "common/text.h"
#include "common/thread.h"

namespace ringfeed::log {
namespace {

constexpr std::size_t kMaxMessage = 2000;
constexpr std::size_t kMaxWaiting = 20'000;

std::atomic<int> current_debug_level{0};

struct Message {
  Level level;
  Instant time;
  std::string text;
};

void print_to_standard_error(const Message& message) {
  if (message.level > Level::warning) return;
  std::string_view text = message.text;
  // "ME" is how INN's logs name the process itself; on a terminal it is noise.
  if (text.starts_with("ME ")) text.remove_prefix(3);
  const char* clear_line = ::isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "";
  std::fputs(fmt::format("{}{}: {}\n", clear_line, program_invocation_short_name, text).c_str(),
             stderr);
}

// Used by the writing thread alone.
class Output {
 public:
  void open(const Destinations& destinations) {
    closelog();
    to_ = destinations;
    file_ = LogFile(to_.file);
    if (!to_.syslog_tag.empty()) openlog(to_.syslog_tag.c_str(), LOG_PID, LOG_NEWS);
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    origin_ = fmt::format("{} {}[{}]", name.data(), to_.syslog_tag, ::getpid());
    // Creates the file at once, for whoever rotates it.
    if (!to_.file.empty()) append({});
  }

  void write(const std::vector<Message>& messages) {
    std::string lines;
    for (const Message& message : messages) {
      if (to_.standard_error) print_to_standard_error(message);
      to_syslog(message);
      lines += fmt::format("{} {}: {}\n", format_time(message.time, "%b %e %H:%M:%S"), origin_,
                           message.text);
    }
    if (!to_.file.empty() && !lines.empty()) append(lines);
  }

 private:
  void to_syslog(const Message& message) const {
    constexpr std::array kPriorities{LOG_ERR, LOG_WARNING, LOG_NOTICE};
    if (to_.syslog_tag.empty() || message.level == Level::debug) return;
    syslog(kPriorities[static_cast<int>(message.level)], "%s", message.text.c_str());
  }

  void append(std::string_view lines) {
    const Result<> written = file_.append(lines);
    if (written && to_.shrink_above_bytes > 0) {
      file_.shrink(to_.shrink_above_bytes, to_.shrink_to_bytes);
    }
    if (written || !log_throttle_.allows(clock_now())) return;
    const Message complaint{Level::warning, {}, "ME cannot write log " + written.error().message};
    to_syslog(complaint);
    print_to_standard_error(complaint);
  }

  Destinations to_;
  LogFile file_;
  std::string origin_;
  Throttle log_throttle_;
};

class Logger {
 public:
  // Never destroyed: a thread stuck on a dead disk must not hold up the exit.
  static Logger& instance() {
    static auto* logger = new Logger;
    return *logger;
  }

  void open(const Destinations& destinations) {
    const std::lock_guard lock(mutex_);
    reopen_ = destinations;
    if (!std::exchange(started_, true)) start_thread("log", [this] { run(); }).detach();
    changed_.notify_all();
  }

  void write(Message message) {
    const std::lock_guard lock(mutex_);
    if (!started_) return print_to_standard_error(message);
    if (waiting_.size() < kMaxWaiting) {
      waiting_.push_back(std::move(message));
    } else {
      ++skipped_;
    }
    changed_.notify_all();
  }

  void flush() {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, 1s, [this] { return !has_work() && !writing_; });
  }

 private:
  bool has_work() const { return reopen_ || !waiting_.empty(); }

  void run() {
    Output output;
    std::unique_lock lock(mutex_);
    for (;;) {
      changed_.wait(lock, [this] { return has_work(); });
      const auto reopen = std::exchange(reopen_, std::nullopt);
      auto messages = std::exchange(waiting_, {});
      if (skipped_ > 0) {
        messages.push_back({Level::warning, wall_now(),
                            fmt::format("ME log overrun: {} lines skipped", skipped_)});
      }
      skipped_ = 0;
      writing_ = true;
      lock.unlock();
      if (reopen) output.open(*reopen);
      output.write(messages);
      lock.lock();
      writing_ = false;
      changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Message> waiting_;
  std::optional<Destinations> reopen_;
  std::size_t skipped_ = 0;
  bool started_ = false;
  bool writing_ = false;
};

}  // namespace

void open(const Destinations& destinations) { Logger::instance().open(destinations); }
void flush() { Logger::instance().flush(); }
int debug_level() { return current_debug_level.load(std::memory_order_relaxed); }
void set_debug_level(int level) { current_debug_level.store(level, std::memory_order_relaxed); }

void write(Level level, std::string_view message) {
  Logger::instance().write({level, wall_now(), printable(message.substr(0, kMaxMessage))});
}

}  // namespace ringfeed::log
