#include "feeder/report/article_log.h"

#include <algorithm>
#include <array>
#include <ctime>
#include <memory>
#include <optional>
#include <vector>

#include "common/log.h"
#include "common/log_file.h"
#include "common/text.h"

namespace ringfeed::report {
namespace {

constexpr std::size_t kMaxPendingBytes = 32 * kMiB;

void append_time(std::string& lines, Instant time) {
  // Formatting a date costs more than all the rest of a line, so the last second's text is kept.
  thread_local std::time_t known_second = -1;
  thread_local std::array<char, 32> known_text{};
  const std::time_t second = time.time_since_epoch() / 1s;
  if (second != known_second) {
    known_second = second;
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

struct ArticleLog::Pending {
  // The steps are done in order, so each line goes to the file that was open when it came.
  struct LineRun {
    std::optional<std::string> path_to_open;
    std::string lines;
  };

  std::vector<LineRun> runs;
  std::size_t bytes = 0;  // the memory that the submitted lines take
  std::uint64_t skipped_lines = 0;
};

// The open file. Only the writer's thread uses it.
class ArticleLog::Output {
 public:
  void write(const Pending& pending) {
    if (pending.skipped_lines > 0) {
      log::warning("ME article-log overrun: {} lines skipped", pending.skipped_lines);
    }
    for (const Pending::LineRun& run : pending.runs) {
      if (run.path_to_open) file_ = LogFile(*run.path_to_open);
      if (file_.path().empty()) continue;
      const Result<> written = file_.append(run.lines);
      if (written) continue;
      if (log_throttle_.allows(clock_now())) {
        log::warning("ME cannot write article-log {}", written.error().message);
      }
    }
  }

 private:
  LogFile file_;
  log::Throttle log_throttle_;
};

ArticleLog::ArticleLog()
    : writer_("article-log", [output = std::make_shared<Output>()](const Pending& pending) {
        output->write(pending);
      }) {}

ArticleLog::~ArticleLog() { flush(); }

void ArticleLog::open(const std::string& path) {
  if (path.empty() && !enabled()) return;
  writer_.update([&](Pending& pending) {
    enabled_.store(!path.empty(), std::memory_order_relaxed);
    pending.runs.push_back({path, {}});
  });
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

std::optional<ArticleLog::Line> ArticleLog::parse(std::string_view text) {
  const std::string stamp(take_word(text));
  std::tm parts{};
  if (::strptime(stamp.c_str(), "%FT%T", &parts) == nullptr) return std::nullopt;
  return Line{.time = Instant(Seconds(::timegm(&parts))),
              .peer = take_word(text),
              .outcome = take_word(text),
              .message_id = take_word(text),
              .reason = trim(text)};
}

void ArticleLog::submit(std::string lines) {
  if (lines.empty() || !enabled()) return;
  writer_.update([&](Pending& pending) {
    if (pending.bytes > kMaxPendingBytes) {
      pending.skipped_lines += std::count(lines.begin(), lines.end(), '\n');
      return;
    }
    pending.bytes += lines.capacity() + sizeof(Pending::LineRun);
    pending.runs.push_back({std::nullopt, std::move(lines)});
  });
}

void ArticleLog::flush() { writer_.flush(); }

}  // namespace ringfeed::report
