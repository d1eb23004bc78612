#include "feeder/spool/files/file_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/spool/files/file_formats.h"
#include "feeder/spool/in_place.h"
#include "feeder/spool/read_status.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

Result<caf::IndexEntry> read_entry(const Fd& file, std::uint64_t offset, std::string_view name,
                                   Disk& disk) {
  std::array<char, caf::kEntryBytes> bytes;
  if (auto done = disk.read(file, offset, bytes, name); !done) return done.error();
  return caf::parse_entry({bytes.data(), bytes.size()});
}

// Whether a tradspool file is in native form. inn.conf's wireformat cannot tell, since older files
// keep their form when it is changed. INN goes by the end of the first line alone, but a native
// line may end in a CR of its own. So a file that starts with a CRLF line is still native if it has
// no final dot line and its first empty line is a bare LF.
bool is_native_form(std::string_view text) {
  if (!starts_with_crlf_line(text)) return true;
  return !text.ends_with(kTerminator) && text.find("\n\n") < text.find("\r\n\r\n");
}

}  // namespace

FileReader::FileReader(const Paths& paths, MapFile<GroupMap>& map_file, ByteSize max_article_size,
                       Uring uring)
    : map_file_(map_file),
      map_(map_file.latest()),
      max_article_size_(max_article_size),
      files_{paths.files},
      articles_{paths.articles},
      staged_{paths.staged},
      small_files_(uring == Uring::yes) {}

std::uint64_t FileReader::read_own_file(std::span<Read> reads, const StorageToken& token,
                                        ByteSize budget, Disk& disk) {
  if (next_fetched_ == fetched_.size()) fetch_ahead(reads, budget, disk);
  Read& read = reads.front();
  auto text = load_own_file(read, token, disk);
  if (read.rest) return read.size();
  if (text && token.method == StorageMethod::tradspool && is_native_form(text->view())) {
    return end_read(read, to_wire(text->view(), LineEnds::lf), converted_file_has_message_id);
  }
  return end_read(read, std::move(text), has_message_id);
}

std::uint64_t FileReader::read_timecaf(Read& read, const StorageToken& token, Disk& disk) {
  return end_read(read, load_timecaf(token, disk), has_message_id);
}

std::uint64_t FileReader::read_staged(Read& read, const StagedExtent& extent, Disk& disk) {
  return end_read(read, load_staged(extent, disk), has_message_id);
}

std::uint64_t FileReader::read_plain(Read& read, Disk& disk) {
  return end_read(read, load_plain(read.location, disk), has_message_id);
}

std::uint64_t FileReader::end_read(Read& read, Result<SharedBytes> wire, IdCheck has_id) {
  if (!wire) {
    set_error(read, wire.error());
  } else if (has_id(wire->view(), read.message_id)) {
    set_article(read, std::move(*wire), max_article_size_);
  } else if (has_message_id(wire->view(), {})) {
    set_error(read, missing(path_ + ": another article is in its place"));
  } else {
    set_error(read, unusable(path_ + ": the article has no Message-ID header"));
  }
  return read.article.size();
}

void FileReader::finish() {
  for (Fd* fd : {&files_.fd, &articles_.fd, &staged_.fd, &segment_}) fd->reset();
  next_fetched_ = fetched_.size();
}

// Has SmallFiles read the files of the next few reads in one system call, if they are likely to be
// small and in memory.
void FileReader::fetch_ahead(std::span<const Read> reads, ByteSize budget, Disk& disk) {
  if (disk.may_wait() || !small_files_.enabled() || usual_size_ >= SmallFiles::kTooLarge) return;
  const std::size_t reach =
      std::min({reads.size(), SmallFiles::kMaxFiles, budget.bytes / (usual_size_ + 1) + 1});
  fetched_.clear();
  next_fetched_ = 0;
  for (const Read& read : reads.first(reach)) {
    const auto token = as_token(read.location);
    if (token) {
      const bool has_file = name_own_file(*token, fetched_paths_[fetched_.size()]);
      if (has_file) fetched_.push_back(&read);
    }
    if (fetched_.empty()) return;  // the first read would gain nothing
  }
  if (auto opened = open_folder_once(articles_, disk); !opened) {
    fetched_.clear();
    return;
  }
  small_files_.fetch(articles_.fd.get(), {fetched_paths_.data(), fetched_.size()});
}

std::optional<std::string_view> FileReader::take_fetched(const Read& read) {
  if (next_fetched_ == fetched_.size() || fetched_[next_fetched_] != &read) return std::nullopt;
  return small_files_.text(next_fetched_++);
}

bool FileReader::name_own_file(const StorageToken& token, std::string& path) const {
  if (token.method == StorageMethod::timehash) {
    timehash_path(token, path);
    return true;
  }
  if (token.method != StorageMethod::tradspool) return false;
  const auto folder = map_->folders.find(tradspool_group(token));
  if (folder == map_->folders.end()) return false;
  tradspool_path(token, folder->second, path);
  return true;
}

Result<SharedBytes> FileReader::load_own_file(Read& read, const StorageToken& token, Disk& disk) {
  const bool has_file = name_own_file(token, path_);
  if (!has_file) {
    return missing(fmt::format("{} has no group {}", map_file_.path(), tradspool_group(token)));
  }
  const auto fetched = take_fetched(read);
  auto text = fetched ? SharedBytes::copy_of(*fetched)
                      : read_whole(articles_, disk, read.allows_in_place ? &read : nullptr);
  if (!text) return text;
  usual_size_ =
      (15 * usual_size_ + std::min(text->size() + read.size(), 4 * SmallFiles::kTooLarge)) / 16;
  return text;
}

Result<SharedBytes> FileReader::load_timecaf(const StorageToken& token, Disk& disk) {
  timecaf_path(token, path_);
  const auto file = open(articles_, disk);
  if (!file) return file.error();
  std::array<char, caf::kHeaderBytes> bytes;
  if (auto done = disk.read(*file, 0, bytes, path_); !done) return done.error();
  const auto header = caf::parse_header({bytes.data(), bytes.size()});
  if (!header) return unusable(path_ + ": the CAF header is damaged");

  const auto gone = [&] { return missing(path_ + ": cancelled or expired"); };
  const auto entry_offset = header->entry_offset(caf::article_number(token));
  if (!entry_offset) return gone();
  const auto entry = read_entry(*file, *entry_offset, path_, disk);
  if (!entry) return entry.error();
  if (entry->length == 0) return gone();
  if (entry->length > max_article_size_.bytes) return too_large(entry->length, max_article_size_);
  auto wire = disk.read(*file, entry->offset, entry->length, path_);
  if (!wire) return wire;

  // If the article was cancelled during the copy, its blocks may have gone to a new article. So its
  // index entry must still be the same.
  const auto entry_now = read_entry(*file, *entry_offset, path_, disk);
  if (!entry_now) return entry_now.error();
  if (*entry_now != *entry) return gone();
  return wire;
}

Result<SharedBytes> FileReader::load_staged(const StagedExtent& extent, Disk& disk) {
  if (extent.length > max_article_size_.bytes) return too_large(extent.length, max_article_size_);
  path_ = std::to_string(extent.segment);
  if (!segment_ || segment_number_ != extent.segment) {
    auto file = open(staged_, disk);
    if (!file) return file.error();
    segment_ = std::move(*file);
    segment_number_ = extent.segment;
  }
  return disk.read(segment_, extent.offset, extent.length, path_);
}

Result<SharedBytes> FileReader::load_plain(std::string_view name, Disk& disk) {
  path_ = name;
  auto text = read_whole(files_, disk);
  if (!text) return text;
  if (text->view().starts_with(kByteOrderMark)) text->remove_prefix(kByteOrderMark.size());
  if (is_wire(text->view())) return text;
  return to_wire(text->view());
}

Result<SharedBytes> FileReader::read_whole(Folder& folder, Disk& disk, Read* in_place) {
  auto file = open(folder, disk);
  if (!file) return file.error();
  const auto facts = stat_regular(*file, path_);
  if (!facts) return facts.error();
  const auto size = static_cast<std::uint64_t>(facts->st_size);
  if (size > max_article_size_.bytes) return too_large(size, max_article_size_);
  if (in_place != nullptr && size >= kMinInPlaceBytes && can_see_cached_pages(*file)) {
    if (const auto shared = share_if_few_are_open(*file)) {
      const bool is_done = read_in_place(*in_place, {shared, 0, size}, disk);
      return is_done ? SharedBytes() : disk.read(*shared, 0, size, path_);
    }
  }
  return disk.read(*file, 0, size, path_);
}

Result<Fd> FileReader::open(Folder& folder, Disk& disk) {
  if (path_.starts_with('/')) return disk.open(path_);
  if (auto opened = open_folder_once(folder, disk); !opened) return opened.error();
  return disk.open(path_, folder.fd.get());
}

Result<> FileReader::open_folder_once(Folder& folder, Disk& disk) {
  if (folder.fd) return {};
  auto opened = disk.open_folder(folder.path);
  // If the whole folder is gone, a mount or a setting is at fault, so its articles are not missing.
  if (!opened) return as_failure(opened.error());
  folder.fd = std::move(*opened);
  return {};
}

}  // namespace ringfeed::spool
