#include "feeder/import/staging_writer.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <cstdio>
#include <set>

#include "common/files.h"
#include "common/text.h"
#include "feeder/config/inbox.h"

namespace ringfeed::importer {
namespace {

// The first group is small enough that feeding starts at once. Later ones are up to kMaxGrowth
// times as large, to spread the cost of syncing.
constexpr std::uint64_t kGroupArticles = 4096;
constexpr std::uint64_t kGroupBytes = 16 * kMiB;
constexpr std::uint64_t kMaxGrowth = 6;
constexpr std::size_t kWriteBytes = 256 * kKiB;
constexpr std::uint64_t kWritebackBytes = 2 * kMiB;

std::string staged_ids_folder(const config::Layout& layout) { return layout.staged + "/history"; }

}  // namespace

Result<StagingWriter> StagingWriter::open(const config::Layout& layout) {
  for (const std::string& folder : {layout.staged, layout.inbox}) {
    if (auto made = make_directories(folder); !made) return made.error();
  }
  if (auto synced = sync_directory(layout.root); !synced) return synced.error();
  auto staged_ids = StagedIds::open(staged_ids_folder(layout));
  if (!staged_ids) return staged_ids.error();
  return StagingWriter(layout, std::move(*staged_ids));
}

Result<Staged> StagingWriter::add(const RelayedArticle& article,
                                  std::span<const std::string_view> peers) {
  const std::string_view wire = article.wire.view();
  const std::uint64_t checksum = XXH3_64bits(wire.data(), wire.size());
  const auto known = staged_ids_.find(article.message_id);
  if (!known) return known.error();
  const StagedIds::StagedArticle before = known->value_or(StagedIds::StagedArticle{checksum});
  if (before.checksum != checksum && !before.peers.empty()) return Staged::other_text;

  std::set<std::string_view> served;
  for (std::string_view names = before.peers; !names.empty();) {
    served.insert(take_until(names, ' '));
  }
  std::string unserved;
  for (const std::string_view peer : peers) {
    if (!served.contains(peer)) unserved.append(peer) += ' ';
  }
  if (unserved.empty()) return Staged::repeated;

  const std::uint64_t offset = segment_size_;
  if (auto stored = append(wire); !stored) return stored.error();
  lines_ += fmt::format("%{}.{}.{} {} {}\n", segment_number_, offset, wire.size(),
                        article.message_id, trim(unserved));
  staged_ids_.remember(article.message_id, {checksum, before.peers + unserved});
  ++uncommitted_;
  return Staged::yes;
}

bool StagingWriter::group_is_full() const {
  const std::uint64_t growth = std::min(groups_ + 1, kMaxGrowth);
  return uncommitted_ >= growth * kGroupArticles || lines_.size() >= kGroupBytes ||
         segment_size_ - committed_size_ >= growth * kGroupBytes;
}

Result<> StagingWriter::commit() {
  if (uncommitted_ == 0) return {};
  if (auto written = flush(); !written) return written;
  if (::fdatasync(segment_.get()) != 0) return os_error(segment_path_);
  if (auto posted = write_to_inbox(); !posted) return posted;
  committed_size_ = segment_size_;
  uncommitted_ = 0;
  lines_.clear();
  return staged_ids_.commit();
}

// Segments are numbered by the clock. A counter would start again once the folder had been cleared,
// and a reader might still have the old segment of that number open.
Result<> StagingWriter::create_segment() {
  for (segment_number_ = wall_now().time_since_epoch().count();; ++segment_number_) {
    segment_path_ = fmt::format("{}/{}", layout_.staged, segment_number_);
    auto fd = open_file(segment_path_, O_WRONLY | O_CREAT | O_EXCL);
    if (fd) {
      segment_ = std::move(*fd);
      return sync_directory(layout_.staged);
    }
    if (fd.error().kind != ErrorKind::exists) return fd.error();
  }
}

Result<> StagingWriter::append(std::string_view wire) {
  if (!segment_) {
    if (auto created = create_segment(); !created) return created;
  }
  segment_size_ += wire.size();
  if (unwritten_.size() + wire.size() > kWriteBytes) {
    if (auto written = flush(); !written) return written;
    start_writeback();
    if (wire.size() > kWriteBytes) return write_all(segment_.get(), wire, segment_path_);
  }
  unwritten_ += wire;
  return {};
}

// The disk then works while more is read, and the sync at the commit has little left to wait for.
// That sync also reports any failure.
void StagingWriter::start_writeback() {
  if (segment_size_ < writeback_from_ + kWritebackBytes) return;
  ::sync_file_range(segment_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
  writeback_from_ = segment_size_;
}

Result<> StagingWriter::flush() {
  auto written = write_all(segment_.get(), unwritten_, segment_path_);
  unwritten_.clear();
  return written;
}

Result<> StagingWriter::write_to_inbox() {
  const std::string name = fmt::format("send-{}-{:08}", segment_number_, ++groups_);
  return config::put_in_inbox(layout_.inbox, "send", name, lines_);
}

Result<> forget_staged(const config::Layout& layout, std::string_view peer,
                       std::span<const std::string> message_ids) {
  auto staged_ids = StagedIds::open(staged_ids_folder(layout));
  if (!staged_ids) return staged_ids.error();
  for (const std::string& id : message_ids) {
    const auto known = staged_ids->find(id);
    if (!known) return known.error();
    if (!*known) continue;
    std::string others;
    for (std::string_view names = (*known)->peers; !names.empty();) {
      const std::string_view name = take_until(names, ' ');
      if (name != peer) others.append(name) += ' ';
    }
    staged_ids->remember(id, {(*known)->checksum, others});
  }
  return staged_ids->commit();
}

Result<> remove_staged_ids(const config::Layout& layout) {
  return remove_folder(staged_ids_folder(layout));
}

Result<> remove_staged(const config::Layout& layout) {
  // The ids go first. If a crash left them behind, the next run would skip those articles.
  if (auto removed = remove_staged_ids(layout); !removed) return removed;
  return remove_folder(layout.staged);
}

}  // namespace ringfeed::importer
