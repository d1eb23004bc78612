#include "feeder/sharing/export/backlog_files.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "common/clock.h"
#include "common/fd.h"
#include "common/files.h"
#include "common/path.h"
#include "common/text.h"
#include "feeder/spool/wire.h"

namespace ringfeed::sharing {
namespace {

constexpr std::size_t kMaxUnwritten = 4 * kMiB;

// innfeed can have no peer of such a name, and would take the file for something else.
bool is_reserved(std::string_view peer) {
  return peer.ends_with(".input") || peer.ends_with(".output") || peer.ends_with(".lock") ||
         peer == "." || peer == "..";
}

// Appends the contents of `from`, if it exists, to `to`, and syncs `to`.
Result<> append_file(const std::string& from, const std::string& to) {
  const auto source = open_file(from, O_RDONLY);
  if (!source) return source.error().kind == ErrorKind::not_found ? Result<>() : source.error();
  const auto target = open_file(to, O_WRONLY | O_APPEND);
  if (!target) return target.error();
  std::array<char, 64 * kKiB> piece;
  for (;;) {
    const ssize_t count = ::read(source->get(), piece.data(), piece.size());
    if (count < 0) return os_error(from);
    if (count == 0) return ::fsync(target->get()) == 0 ? Result<>() : os_error(to);
    Result<> written = write_all(target->get(), std::string_view(piece.data(), count), to);
    if (!written) return written;
  }
}

// Gives the draft the name `path`. If such a file exists, its lines are added to the end of the
// draft, which then replaces it. Appending to the existing file would be unsafe, since innfeed may
// take it, read it and remove it before the last line is in.
Result<> put_in_place(const std::string& draft, const std::string& path) {
  if (::link(draft.c_str(), path.c_str()) == 0) return {};
  if (auto merged = append_file(path, draft); !merged) return merged;
  if (std::rename(draft.c_str(), path.c_str()) != 0) return os_error(path);
  return {};
}

}  // namespace

BacklogFiles::BacklogFiles(const config::Layout& layout)
    : directory_(folder_of(layout.root)), drafts_(layout.root + "/export") {
  (void)remove_folder(drafts_);
}

BacklogFiles::~BacklogFiles() {
  (void)remove_folder(drafts_);
  if (!published_ && !article_folder_.empty()) (void)remove_folder(article_folder_);
}

Result<> BacklogFiles::add(const std::string& peer, std::string_view location,
                           std::string_view message_id) {
  PeerFile& file = files_[peer];
  if (file.lines == 0) file.path = directory_ + "/" + peer + (is_reserved(peer) ? ".kept" : "");
  ++file.lines;
  file.unwritten.append(location).append(" ").append(message_id).append("\n");
  unwritten_bytes_ += location.size() + message_id.size();
  return unwritten_bytes_ > kMaxUnwritten ? write_out() : Result<>();
}

Result<> BacklogFiles::write_out() {
  if (auto made = make_directories(drafts_); !made) return made;
  unwritten_bytes_ = 0;
  for (auto& [peer, file] : files_) {
    if (file.unwritten.empty()) continue;
    const auto draft = open_file(draft_of(peer), O_WRONLY | O_APPEND | O_CREAT);
    if (!draft) return draft.error();
    Result<> written = write_all(draft->get(), std::exchange(file.unwritten, {}), draft_of(peer));
    if (!written) return written;
  }
  return {};
}

Result<std::string> BacklogFiles::store_article(std::string_view name, std::string_view wire) {
  if (article_folder_.empty()) {
    if (std::ranges::any_of(directory_, is_space)) {
      return Error{directory_ + ": innfeed cannot read articles from a path with white space"};
    }
    const std::string folder = fmt::format("{}/@articles.{}.{}", directory_,
                                           format_time(wall_now(), "%Y%m%d-%H%M%S"), ::getpid());
    if (::mkdir(folder.c_str(), 0775) != 0) return os_error(folder);
    article_folder_ = folder;
  }
  std::string path = fmt::format("{}/{}", article_folder_, name);
  const auto file = open_file(path, O_WRONLY | O_CREAT | O_EXCL);
  if (!file && file.error().kind == ErrorKind::exists) return path;
  if (!file) return file.error();
  std::string native;
  spool::append_native(wire, native);
  if (auto written = write_all(file->get(), native, path); !written) return written.error();
  return path;
}

Result<> BacklogFiles::publish() {
  if (files_.empty()) return {};
  if (auto written = write_out(); !written) return written;
  // One syncfs() covers the drafts and the stored articles, of which there may be a million.
  const auto directory = open_file(directory_, O_RDONLY | O_DIRECTORY);
  if (!directory) return directory.error();
  if (::syncfs(directory->get()) != 0) return os_error(directory_);
  published_ = true;
  for (const auto& [peer, file] : files_) {
    if (auto placed = put_in_place(draft_of(peer), file.path); !placed) return placed;
  }
  return sync_directory(directory_);
}

}  // namespace ringfeed::sharing
