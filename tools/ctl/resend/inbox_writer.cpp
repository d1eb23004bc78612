#include "tools/ctl/resend/inbox_writer.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <iterator>

#include "common/files.h"

namespace ringfeed::ctl {
namespace {

// Each file costs syncs and a line in the feeder's log.
constexpr std::size_t kInboxFileBytes = 4 * kMiB;
constexpr Duration kMaxInboxWait = 10s;

}  // namespace

void InboxWriter::add(std::string_view token, std::string_view message_id) {
  fmt::format_to(std::back_inserter(lines_), "{} {} {}\n", token, message_id, peer_);
  ++added_;
}

bool InboxWriter::is_flush_due() const {
  return lines_.size() >= kInboxFileBytes || clock_now() - flushed_ >= kMaxInboxWait;
}

std::string InboxWriter::start_of_names() const {
  return fmt::format("{}{}-{}-", prefix_, started_.time_since_epoch() / 1s, ::getpid());
}

// The feeder puts more in front of the name of a file that it is reading.
bool InboxWriter::has_unread_files() const {
  const auto names = list_folder(layout_.inbox);
  return names && std::ranges::any_of(*names, [this](const std::string& name) {
           return name.find(start_of_names()) != std::string::npos;
         });
}

Result<> InboxWriter::flush() {
  if (lines_.empty()) return {};
  if (queued_ == 0) {
    if (auto made = make_directories(layout_.inbox); !made) return made;
    if (auto synced = sync_directory(layout_.root); !synced) return synced;
  }
  // The feeder reads the files in the order of their names, and ignores those with a leading dot.
  const std::string name = fmt::format("{}{:012}", start_of_names(), queued_);
  const std::string draft = layout_.inbox + "/." + name;
  const std::string path = layout_.inbox + "/" + name;
  Result<> written = replace_file(draft, lines_, Durability::synced);
  if (written && std::rename(draft.c_str(), path.c_str()) != 0) written = os_error(path);
  if (!written) {
    ::unlink(draft.c_str());
    return written;
  }
  queued_ = added_;
  lines_.clear();
  flushed_ = clock_now();
  return sync_directory(layout_.inbox);
}

}  // namespace ringfeed::ctl
