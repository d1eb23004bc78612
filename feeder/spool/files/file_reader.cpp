#include "feeder/spool/files/file_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "common/path.h"
#include "feeder/spool/files/file_formats.h"
#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

Result<caf::IndexEntry> read_entry(const Fd& file, std::uint64_t offset, std::string_view name,
                                   Disk& disk) {
  std::array<char, caf::kEntryBytes> bytes;
  if (auto done = disk.read(file, offset, bytes, name); !done) return as_failure(done.error());
  return caf::parse_entry({bytes.data(), bytes.size()});
}

// Returns the size of the article.
std::uint64_t end_read(Read& read, const Result<>& loaded) {
  if (!loaded) set_error(read, loaded.error());
  return read.size();
}

}  // namespace

FileReader::FileReader(const Paths& paths, MapFile<GroupMap>& map_file, TextLoader& loader,
                       Uring uring)
    : map_file_(map_file),
      map_(map_file.latest()),
      loader_(loader),
      files_{paths.files},
      articles_{paths.articles},
      staged_{paths.staged},
      small_files_(uring == Uring::yes) {}

std::uint64_t FileReader::read_own_file(std::span<Read> reads, const StorageToken& token,
                                        ByteSize budget, Disk& disk) {
  const std::span<const Read> likely = within(budget, reads);
  if (disk.may_wait() && !std::exchange(has_requested_, true)) request_ahead(likely, disk);
  if (next_fetched_ == fetched_.size()) fetch_ahead(likely, disk);
  const std::uint64_t size = end_read(reads.front(), load_own_file(reads.front(), token, disk));
  if (size > 0) usual_size_ = (15 * usual_size_ + std::min(size, 4 * SmallFiles::kTooLarge)) / 16;
  return size;
}

std::uint64_t FileReader::read_timecaf(Read& read, const StorageToken& token, Disk& disk) {
  return end_read(read, load_timecaf(read, token, disk));
}

std::uint64_t FileReader::read_staged(Read& read, const StagedExtent& extent, Disk& disk) {
  return end_read(read, load_staged(read, extent, disk));
}

std::uint64_t FileReader::read_plain(Read& read, Disk& disk) {
  path_ = read.location;
  return end_read(read, load_whole_file(read, Container::plain_file, files_, disk));
}

void FileReader::finish() {
  for (Fd* fd : {&files_.fd, &articles_.fd, &staged_.fd, &segment_}) fd->reset();
  next_fetched_ = fetched_.size();
  has_requested_ = false;
}

// The first of `reads`, as far as `budget` is likely to reach.
std::span<const Read> FileReader::within(ByteSize budget, std::span<const Read> reads) const {
  return reads.first(std::min<std::size_t>(reads.size(), budget.bytes / (usual_size_ + 1) + 1));
}

// Puts the paths of those reads that have a file of their own in fetched_paths_, and the reads in
// fetched_.
std::span<const std::string> FileReader::list_own_files(std::span<const Read> reads) {
  fetched_.clear();
  for (const Read& read : reads.first(std::min(reads.size(), SmallFiles::kMaxFiles))) {
    const auto token = as_token(read.location);
    if (token && name_own_file(*token, fetched_paths_[fetched_.size()])) fetched_.push_back(&read);
  }
  next_fetched_ = fetched_.size();
  return {fetched_paths_.data(), fetched_.size()};
}

// Asks the disk for the files of the whole batch before any is read. By the time that the last has
// been opened, the first have usually come, and fetch_ahead() finds them in memory.
void FileReader::request_ahead(std::span<const Read> reads, Disk& disk) {
  if (reads.size() == 1 || !open_folder_once(articles_, disk)) return;
  for (std::size_t at = 0; at < reads.size(); at += SmallFiles::kMaxFiles) {
    small_files_.request(articles_.fd.get(), list_own_files(reads.subspan(at)));
  }
}

// Has SmallFiles read the files of the next few reads together, if they are likely to be small.
void FileReader::fetch_ahead(std::span<const Read> reads, Disk& disk) {
  if (!small_files_.enabled() || usual_size_ >= SmallFiles::kTooLarge) return;
  // A lone read that may wait is not worth a ring.
  if (disk.may_wait() && reads.size() == 1) return;
  const std::span<const std::string> paths = list_own_files(reads);
  if (paths.empty() || fetched_.front() != &reads.front()) return;
  if (!open_folder_once(articles_, disk)) return;
  small_files_.fetch(articles_.fd.get(), paths);
  next_fetched_ = 0;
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
  if (token.method != StorageMethod::tradspool || is_foreign_tradspool(token)) return false;
  const auto folder = map_->folders.find(tradspool_group(token));
  if (folder == map_->folders.end()) return false;
  tradspool_path(token, folder->second, path);
  return true;
}

Result<> FileReader::load_own_file(Read& read, const StorageToken& token, Disk& disk) {
  const bool has_file = name_own_file(token, path_);
  if (!has_file && is_foreign_tradspool(token)) {
    return as_failure({"ringfeed cannot read the tradspool tokens of a big-endian INN"});
  }
  if (!has_file) {
    return as_failure(
        {fmt::format("{} has no group {}", map_file_.path(), tradspool_group(token))});
  }
  const bool is_tradspool = token.method == StorageMethod::tradspool;
  const Container container = is_tradspool ? Container::tradspool : Container::wire_file;
  const auto fetched = take_fetched(read);
  const bool can_use_fetched = fetched && read.holding != Holding::headers;
  Result<> loaded;
  if (can_use_fetched) loaded = loader_.load_copied(read, {container, {}, path_}, *fetched);
  // With no memory to convert the copy, the body must be left in its file.
  if (!can_use_fetched || (!loaded && loaded.error().kind == ErrorKind::would_block)) {
    loaded = load_whole_file(read, container, articles_, disk);
  }
  if (!loaded && loaded.error().kind == ErrorKind::not_found && is_tradspool &&
      map_->is_cut_short) {
    return as_failure({map_file_.path() + " is cut short"});
  }
  return loaded;
}

Result<> FileReader::load_timecaf(Read& read, const StorageToken& token, Disk& disk) {
  timecaf_path(token, path_);
  const auto file = open(articles_, disk);
  if (!file) return file.error();
  std::array<char, caf::kHeaderBytes> bytes;
  if (auto done = disk.read(*file, 0, bytes, path_); !done) return as_failure(done.error());
  const auto header = caf::parse_header({bytes.data(), bytes.size()});
  if (!header) return as_failure({path_ + ": the CAF header is damaged"});
  if (caf::article_number(token) > header->high) {
    return as_failure({path_ + ": the file never held that article, so it may be an old copy"});
  }

  const auto gone = [&] { return missing(path_ + ": cancelled or expired"); };
  const auto entry_offset = header->entry_offset(caf::article_number(token));
  if (!entry_offset) return gone();
  const auto entry = read_entry(*file, *entry_offset, path_, disk);
  if (!entry) return entry.error();
  if (entry->length == 0) return gone();
  Result<> loaded = loader_.load(
      read, {Container::wire_file, articles_.path, path_, &*file, entry->offset, entry->length},
      disk);

  // If the article was cancelled during the copy, its blocks may have gone to a new article. So its
  // index entry must still be the same.
  const auto entry_now = read_entry(*file, *entry_offset, path_, disk);
  if (!entry_now) return entry_now.error();
  if (*entry_now != *entry) return gone();
  return loaded;
}

Result<> FileReader::load_staged(Read& read, const StagedExtent& extent, Disk& disk) {
  path_ = std::to_string(extent.segment);
  if (!segment_ || segment_number_ != extent.segment) {
    auto file = open(staged_, disk);
    if (!file) return file.error();
    segment_ = std::move(*file);
    segment_number_ = extent.segment;
  }
  return loader_.load(
      read, {Container::wire_file, staged_.path, path_, &segment_, extent.offset, extent.length},
      disk);
}

Result<> FileReader::load_whole_file(Read& read, Container container, Folder& folder, Disk& disk) {
  const auto file = open(folder, disk);
  if (!file) return file.error();
  const auto facts = stat_regular(*file, path_);
  if (!facts) return facts.error();
  const auto size = static_cast<std::uint64_t>(facts->st_size);
  Result<> loaded = loader_.load(read, {container, folder.path, path_, &*file, 0, size}, disk);
  if (!loaded || container != Container::plain_file) return loaded;

  // INN never rewrites a file, but people may save a new body under the same headers.
  const auto now = stat_regular(*file, path_);
  if (!now) return now.error();
  const bool is_unchanged = now->st_size == facts->st_size &&
                            now->st_mtim.tv_sec == facts->st_mtim.tv_sec &&
                            now->st_mtim.tv_nsec == facts->st_mtim.tv_nsec;
  return is_unchanged ? loaded : as_failure({path_ + ": it was written while it was being read"});
}

Result<Fd> FileReader::open(Folder& folder, Disk& disk) {
  if (!path_.starts_with('/')) {
    if (auto opened = open_folder_once(folder, disk); !opened) return opened.error();
  }
  auto file = disk.open(path_, folder.fd.get());
  if (file || file.error().kind != ErrorKind::not_found) return file;

  // The file is sought again within its open folder, so that both are seen at the same moment.
  const std::string path = join_path(folder.path, path_);
  const auto own_folder = disk.open_folder(folder_of(path));
  if (!own_folder) return as_failure(own_folder.error());
  file = disk.open(name_of(path), own_folder->get());
  if (!file && file.error().kind == ErrorKind::not_found) return os_error(path_, ENOENT);
  return file;
}

Result<> FileReader::open_folder_once(Folder& folder, Disk& disk) {
  if (folder.fd) return {};
  auto opened = disk.open_folder(folder.path);
  if (!opened) return as_failure(opened.error());
  folder.fd = std::move(*opened);
  return {};
}

}  // namespace ringfeed::spool
