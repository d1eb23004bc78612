#include "common/log.h"

#include <syslog.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <memory>
#include <optional>
#include <vector>

#include "common/background_writer.h"
#include "common/log_file.h"
#include "common/text.h"

namespace ringfeed::log {
namespace {

constexpr const char* kReportTag = "ringfeed";
constexpr std::size_t kMaxMessageBytes = 2000;
constexpr std::size_t kMaxPendingMessages = 20'000;

std::atomic<int> current_debug_level{0};
std::atomic<bool> is_log_open{false};
std::atomic<std::size_t> unwritten_messages{0};

struct Message {
  Level level;
  Instant time;
  std::string text;
};

// What the log's thread has yet to do.
struct PendingLog {
  std::optional<Destinations> reopen;  // done first, so it holds for all of `messages`
  std::vector<Message> messages;
  std::size_t skipped = 0;  // messages that found `messages` full
};

int syslog_priority(Level level) {
  switch (level) {
    case Level::error:
      return LOG_ERR;
    case Level::warning:
    case Level::report:
      return LOG_WARNING;
    case Level::notice:
      return LOG_NOTICE;
    case Level::debug:
      break;
  }
  return LOG_DEBUG;
}

void print_to_standard_error(const Message& message) {
  if (message.level == Level::notice || message.level == Level::debug) return;
  std::string_view text = message.text;
  // "ME" is how INN's logs name the process itself; on a terminal it is noise.
  if (text.starts_with("ME ")) text.remove_prefix(3);
  const char* clear_line = ::isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "";
  std::fputs(fmt::format("{}{}: {}\n", clear_line, program_invocation_short_name, text).c_str(),
             stderr);
}

// The open destinations. Only the log's thread uses it.
class Output {
 public:
  void write(const PendingLog& pending) {
    if (pending.reopen) open(*pending.reopen);
    std::string lines;
    for (const Message& message : pending.messages) emit(message, lines);
    if (pending.skipped > 0) {
      const std::string text = fmt::format("ME log overrun: {} lines skipped", pending.skipped);
      emit({Level::warning, wall_now(), text}, lines);
    }
    if (!to_.file.empty() && !lines.empty()) append(lines);
    unwritten_messages -= pending.messages.size();
  }

 private:
  void open(const Destinations& destinations) {
    closelog();
    to_ = destinations;
    file_ = LogFile(to_.file);
    if (!to_.syslog_tag.empty()) openlog(to_.syslog_tag.c_str(), LOG_PID, LOG_NEWS);
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    host_ = name.data();
    // Creates the file at once, for whoever rotates it.
    if (!to_.file.empty()) append({});
  }

  // Sends `message` to the terminal and to syslog, and adds its line for the file to `lines`.
  void emit(const Message& message, std::string& lines) const {
    if (to_.standard_error) print_to_standard_error(message);
    to_syslog(message);
    const bool has_own_tag = message.level == Level::report || to_.syslog_tag.empty();
    lines += fmt::format("{} {} {}[{}]: {}\n", format_time(message.time, "%b %e %H:%M:%S"), host_,
                         has_own_tag ? kReportTag : to_.syslog_tag.c_str(), pid_, message.text);
  }

  void to_syslog(const Message& message) const {
    if (to_.syslog_tag.empty() || message.level == Level::debug) return;
    if (message.level == Level::report) openlog(kReportTag, LOG_PID, LOG_NEWS);
    syslog(syslog_priority(message.level), "%s", message.text.c_str());
    if (message.level == Level::report) openlog(to_.syslog_tag.c_str(), LOG_PID, LOG_NEWS);
  }

  void append(std::string_view lines) {
    const Result<> written = file_.append(lines);
    if (written && to_.shrink_above_bytes > 0) {
      file_.shrink(to_.shrink_above_bytes, to_.shrink_to_bytes);
    }
    if (written) return;
    if (!log_throttle_.allows(clock_now())) return;
    const Message complaint{Level::warning, {}, "ME cannot write log " + written.error().message};
    to_syslog(complaint);
    print_to_standard_error(complaint);
  }

  Destinations to_;
  LogFile file_;
  std::string host_;
  const pid_t pid_ = ::getpid();
  Throttle log_throttle_;
};

// It is never destroyed, since other threads may still log while the process exits.
BackgroundWriter<PendingLog>& log_writer() {
  static auto* const writer = new BackgroundWriter<PendingLog>(
      "log",
      [output = std::make_shared<Output>()](const PendingLog& pending) { output->write(pending); });
  return *writer;
}

}  // namespace

void open(const Destinations& destinations) {
  log_writer().update([&](PendingLog& pending) { pending.reopen = destinations; });
  is_log_open = true;
}

void flush() { log_writer().flush(); }
bool is_behind() { return unwritten_messages >= kMaxPendingMessages / 100; }
int debug_level() { return current_debug_level.load(std::memory_order_relaxed); }
void set_debug_level(int level) { current_debug_level.store(level, std::memory_order_relaxed); }

void write(Level level, std::string_view message) {
  Message entry{level, wall_now(), printable(message.substr(0, kMaxMessageBytes))};
  if (!is_log_open) {
    print_to_standard_error(entry);
    return;
  }
  log_writer().update([&](PendingLog& pending) {
    if (pending.messages.size() < kMaxPendingMessages) {
      pending.messages.push_back(std::move(entry));
      ++unwritten_messages;
    } else {
      ++pending.skipped;
    }
  });
}

}  // namespace ringfeed::log
