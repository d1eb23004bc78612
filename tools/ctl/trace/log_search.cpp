#include "tools/ctl/trace/log_search.h"

#include <zlib.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "common/files.h"
#include "common/log.h"
#include "common/text.h"

namespace ringfeed::ctl {
namespace {

using FoundLine = std::function<void(const report::ArticleLog::Line&)>;

constexpr std::size_t kLogPieceBytes = kMiB;

std::vector<std::string> log_files_oldest_first(const std::string& path) {
  const std::string name = name_of(path);
  std::vector<std::string> files;
  for (const std::string& folder : {join_path(folder_of(path), "OLD"), folder_of(path)}) {
    const auto names = list_folder(folder);
    if (!names) continue;
    for (const std::string& other : *names) {
      const bool is_rotated = (other.starts_with(name + ".") || other.starts_with(name + "-")) &&
                              is_digit(other[name.size() + 1]);
      if (is_rotated) files.push_back(join_path(folder, other));
    }
  }
  std::ranges::stable_sort(files, {}, [](const std::string& file) {
    std::error_code ignored;
    return std::filesystem::last_write_time(file, ignored);
  });
  if (exists(path) || errno != ENOENT) files.push_back(path);
  return files;
}

// `lines` must end with a line end.
void search_lines(std::string_view lines, std::string_view message_id, const FoundLine& found) {
  for (std::size_t at = lines.find(message_id); at != std::string_view::npos;
       at = lines.find(message_id)) {
    lines.remove_prefix(lines.rfind('\n', at) + 1);
    const auto line = report::ArticleLog::parse(take_until(lines, '\n'));
    if (line && line->message_id == message_id) found(*line);
  }
}

Result<> search_file(const std::string& path, std::string_view message_id, const FoundLine& found) {
  for (const char* suffix : {".bz2", ".xz", ".zst", ".Z"}) {
    if (path.ends_with(suffix)) return Error{path + ": only gzip is read; unpack the file first"};
  }
  auto fd = open_regular(path);
  if (!fd) return fd.error();
  // zlib passes a file that is not compressed through as it is.
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(::gzdopen(fd->get(), "rb"), ::gzclose);
  if (!file) return os_error(path);
  fd->release();

  for (std::string text;;) {
    const std::size_t kept = text.size();
    text.resize(kept + kLogPieceBytes);
    const int count = ::gzread(file.get(), text.data() + kept, kLogPieceBytes);
    if (count <= 0) break;
    text.resize(kept + count);
    const std::size_t whole = text.rfind('\n') + 1;
    search_lines(std::string_view(text).substr(0, whole), message_id, found);
    // No line of ours is as long as a piece.
    text.erase(0, whole > 0 || kept == 0 ? whole : text.size());
  }
  int code = Z_OK;
  ::gzerror(file.get(), &code);
  if (code == Z_ERRNO) return os_error(path);
  if (code != Z_OK) return Error{path + ": the compressed data is damaged or cut short"};
  return {};
}

}  // namespace

void search_article_log(const std::string& path, std::string_view message_id,
                        const FoundLine& found) {
  const std::string as_logged = printable(message_id);
  for (const std::string& file : log_files_oldest_first(path)) {
    if (const Result<> searched = search_file(file, as_logged, found); !searched) {
      log::warning("warning: {}; the trace may lack lines", searched.error().message);
    }
  }
}

}  // namespace ringfeed::ctl
