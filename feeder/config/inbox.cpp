#include "feeder/config/inbox.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <cstdio>

#include "common/fd.h"

namespace ringfeed::config {
namespace {

Result<> write_draft(const std::string& path, std::string_view lines) {
  const auto file = open_file(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
  if (!file) return file.error();
  if (auto written = write_all(file->get(), lines, path); !written) return written;
  if (::fdatasync(file->get()) != 0) return os_error(path);
  return {};
}

}  // namespace

Result<> put_in_inbox(const std::string& inbox, std::string_view writer, std::string_view name,
                      std::string_view lines) {
  // The feeder ignores names in the inbox that start with a dot.
  const std::string draft = fmt::format("{}/.{}", inbox, writer);
  const std::string path = fmt::format("{}/{}", inbox, name);
  if (auto written = write_draft(draft, lines); !written) return written;
  if (std::rename(draft.c_str(), path.c_str()) != 0) return os_error(path);
  return sync_directory(inbox);
}

}  // namespace ringfeed::config
