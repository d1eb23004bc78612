#include "common/lmdb/page_scan.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <bit>
#include <vector>

#include "common/fd.h"
#include "common/lmdb/file_format.h"

namespace ringfeed::lmdb {
namespace {

constexpr unsigned kMaxTreeDepth = 32;
constexpr int kReadTries = 3;

// LMDB takes the page size from the machine that creates the file.
constexpr std::size_t kMinPageSize = 4 * kKiB;
constexpr std::size_t kMaxPageSize = 64 * kKiB;

bool is_page_size(std::size_t size) {
  return std::has_single_bit(size) && size >= kMinPageSize && size <= kMaxPageSize;
}

// One pass over a file. It is good for one call.
class PageScan {
 public:
  PageScan(int fd, std::size_t file_size) : fd_(fd), file_size_(file_size) {
    page_size_ = find_page_size();
    const std::optional<MetaPage> first = header_at(0);
    const std::optional<MetaPage> second = header_at(page_size_);
    newest_ = !first || (second && second->commit > first->commit) ? second : first;
    lost_header_ = !first || !second;
    // A damaged list of free pages can make LMDB write far past its last page. What lies there is
    // ignored.
    if (!lost_header_ && newest_->last_page < file_size_ / page_size_) {
      file_size_ = (newest_->last_page + 1) * page_size_;
    }
    is_reached_.resize(file_size_ / page_size_);
    is_free_.resize(is_reached_.size());
  }

  Result<> check_headers() const {
    if (!lost_header_) return {};
    // Every format has the version just after the magic number, but their place varies.
    const std::string start = read(0, 64);
    for (std::size_t at = 0; !newest_ && at < start.size(); at += sizeof MetaPage::kMagic) {
      const auto header = field_at<MetaPage>(start, at);
      if (header.magic != MetaPage::kMagic || header.version == MetaPage::kVersion) continue;
      return Error{fmt::format("data.mdb has LMDB's file format {}, and this ringfeed reads only "
                               "format {}, that of LMDB 0.9; use the program that wrote it",
                               header.version, MetaPage::kVersion),
                   ErrorKind::unsupported};
    }
    return Error{"a header of data.mdb is damaged", ErrorKind::damaged};
  }

  bool trees_are_intact() {
    if (lost_header_ || !read_free_pages(*newest_)) return false;
    skips_large_values_ = true;
    return walk_tables(newest_->tables.root, [](const FoundRow&) {});
  }

  ScanReport run(const std::function<void(const FoundRow&)>& visit) {
    // A compacted file has only its second header, and no free pages.
    bool knows_free_pages = newest_ && newest_->commit == 0;
    bool is_whole = false;
    if (newest_ && newest_->commit > 0) {
      knows_free_pages = read_free_pages(*newest_);
      is_whole = walk_tables(newest_->tables.root, visit);
    }
    if (!is_whole) {
      const VisitRow visit_stray = [&](Row row) { visit({{}, row, !knows_free_pages}); };
      visit_stray_leaves(visit_stray);
      visit_stray_values(visit_stray);
    }
    return {.lost_header = lost_header_};
  }

 private:
  using VisitRow = std::function<void(Row)>;
  using VisitNode = std::function<bool(const NodeHead&, std::string_view, std::string_view)>;

  bool is_stray(PageNumber number) const { return !is_reached_[number] && !is_free_[number]; }

  void visit_stray_leaves(const VisitRow& visit) {
    for (PageNumber number = kHeaderPages; number < is_reached_.size(); ++number) {
      if (!is_stray(number)) continue;
      const std::string page = read_page(number);
      if (field_at<PageHead>(page, 0).kind != PageHead::kLeaf) continue;
      visit_nodes(page, [&](const NodeHead& node, std::string_view key, std::string_view rest) {
        visit({key, value_of(node, rest)});
        return true;
      });
    }
  }

  void visit_stray_values(const VisitRow& visit) {
    for (PageNumber number = kHeaderPages; number < is_reached_.size(); ++number) {
      if (!is_stray(number)) continue;
      const auto head = field_at<ValueHead>(read(number * page_size_, sizeof(ValueHead)), 0);
      if (head.number != number || head.kind != ValueHead::kValue || head.pages == 0) continue;
      visit({{}, read_value(number, head.pages * page_size_ - sizeof head)});
    }
  }

  // Bytes that cannot be read come back as zeros.
  std::string read(std::size_t offset, std::size_t size) const {
    std::string bytes(size, '\0');
    for (std::size_t done = 0; done < size; done += page_size_) {
      const std::size_t count = std::min(page_size_, size - done);
      // A page that is given up may cost entries for good, so a passing error must not count.
      for (int tries = 0; tries < kReadTries; ++tries) {
        if (::pread(fd_, &bytes[done], count, static_cast<off_t>(offset + done)) >= 0) break;
        std::fill_n(&bytes[done], count, '\0');
      }
    }
    return bytes;
  }

  // Either header may be bad, so the size comes from the first page whose place bears it out: the
  // second header, or else a leaf, which starts with its own number.
  std::size_t find_page_size() const {
    for (std::size_t offset = kMinPageSize; offset < file_size_; offset += kMinPageSize) {
      const std::string start = read(offset, sizeof(PageHead) + sizeof(MetaPage));
      const auto head = field_at<PageHead>(start, 0);
      const bool has_number = head.kind == PageHead::kLeaf ||
                              field_at<MetaPage>(start, sizeof head).magic == MetaPage::kMagic;
      if (has_number && head.number > 0 && offset % head.number == 0 &&
          is_page_size(offset / head.number)) {
        return offset / head.number;
      }
    }
    return kMinPageSize;
  }

  std::optional<MetaPage> header_at(std::size_t offset) const {
    const auto header = field_at<MetaPage>(read(offset, page_size_), sizeof(PageHead));
    const bool is_valid = header.magic == MetaPage::kMagic &&
                          header.version == MetaPage::kVersion &&
                          header.free_pages.page_size == page_size_;
    return is_valid ? std::optional(header) : std::nullopt;
  }

  // Returns a branch or leaf page, or nothing if its head is bad or lacks its own page number.
  std::string read_page(PageNumber number) const {
    std::string page = read(number * page_size_, page_size_);
    const auto head = field_at<PageHead>(page, 0);
    const bool is_valid =
        head.number == number && head.offsets_end > sizeof head && head.offsets_end <= page.size();
    return is_valid ? page : std::string();
  }

  // Calls `visit` with each node, its key, and the bytes of the page that follow the key. Returns
  // false if any node was bad, or if `visit` returned false for any. It goes on in either case.
  static bool visit_nodes(std::string_view page, const VisitNode& visit) {
    bool is_whole = true;
    const std::size_t end = field_at<PageHead>(page, 0).offsets_end;
    for (std::size_t at = sizeof(PageHead); at < end; at += sizeof(std::uint16_t)) {
      const std::size_t offset = field_at<std::uint16_t>(page, at);
      const auto node = field_at<NodeHead>(page, offset);
      const std::size_t key_at = offset + sizeof node;
      if (offset < end || key_at + node.key_size > page.size()) {
        is_whole = false;
        continue;
      }
      is_whole &=
          visit(node, page.substr(key_at, node.key_size), page.substr(key_at + node.key_size));
    }
    return is_whole;
  }

  std::string value_of(const NodeHead& node, std::string_view rest) {
    if ((node.flags & NodeHead::kOwnPages) == 0) return std::string(rest.substr(0, node.size));
    return read_value(field_at<PageNumber>(rest, 0), node.size);
  }

  std::string read_value(PageNumber first, std::size_t size) {
    if (first >= is_reached_.size() || skips_large_values_) return {};
    is_reached_[first] = true;
    const std::size_t offset = first * page_size_ + sizeof(ValueHead);
    return read(offset, std::min(size, file_size_ - offset));
  }

  // Visits the rows below a page. Returns false if any part of that tree was bad.
  bool walk(PageNumber number, const VisitRow& visit, unsigned depth = 0) {
    if (number == kNoPage && depth == 0) return true;
    if (number >= is_reached_.size() || is_reached_[number] || depth > kMaxTreeDepth) return false;
    const std::string page = read_page(number);
    const std::uint16_t kind = field_at<PageHead>(page, 0).kind;
    if (kind != PageHead::kBranch && kind != PageHead::kLeaf) return false;
    is_reached_[number] = true;
    return visit_nodes(page, [&](const NodeHead& node, auto key, std::string_view rest) {
      if (kind == PageHead::kBranch) {
        return walk(static_cast<PageNumber>(node.size | std::uint64_t{node.flags} << 32), visit,
                    depth + 1);
      }
      visit({key, value_of(node, rest)});
      return true;
    });
  }

  // The rows of the tree at `root` are the tables, each with the root of its own tree.
  bool walk_tables(PageNumber root, const std::function<void(const FoundRow&)>& visit) {
    bool tables_are_whole = true;
    const bool list_is_whole = walk(root, [&](Row table) {
      tables_are_whole &= walk(field_at<TreeRecord>(table.value, 0).root, [&](Row row) {
        visit({table.key, row, false});
      });
    });
    return list_is_whole && tables_are_whole;
  }

  // Fills in is_free_, and returns false if the list is damaged. Each value in its tree is a count
  // and that many page numbers. Pages past the last are free too.
  bool read_free_pages(const MetaPage& header) {
    bool lists_are_whole = true;
    const bool tree_is_whole = walk(header.free_pages.root, [&](Row row) {
      for (std::size_t left = field_at<std::size_t>(row.value, 0), at = 0; left > 0; --left) {
        at += sizeof(PageNumber);
        const auto number = field_at<PageNumber>(row.value, at);
        if (number < kHeaderPages || number > header.last_page) {
          lists_are_whole = false;
          return;
        }
        if (number < is_free_.size()) is_free_[number] = true;
      }
    });
    for (PageNumber number = header.last_page + 1; number < is_reached_.size(); ++number) {
      is_free_[number] = true;
    }
    return tree_is_whole && lists_are_whole;
  }

  int fd_;
  std::size_t file_size_;
  std::size_t page_size_ = kMinPageSize;
  std::optional<MetaPage> newest_;
  bool lost_header_ = false;
  bool skips_large_values_ = false;
  std::vector<bool> is_reached_;  // by page
  std::vector<bool> is_free_;
};

}  // namespace

Result<ScanReport> scan_pages(const std::string& directory,
                              const std::function<void(const FoundRow&)>& visit) {
  const std::string path = directory + "/data.mdb";
  const auto fd = open_file(path, O_RDONLY);
  if (!fd) return fd.error();
  struct stat file {};
  if (::fstat(fd->get(), &file) != 0) return os_error(path);
  return PageScan(fd->get(), file.st_size).run(visit);
}

Result<> check_headers(const std::string& directory) {
  const auto fd = open_file(directory + "/data.mdb", O_RDONLY);
  struct stat file {};
  if (!fd || ::fstat(fd->get(), &file) != 0 || file.st_size == 0) return {};
  const Result<> checked = PageScan(fd->get(), file.st_size).check_headers();
  if (checked) return {};
  return Error{directory + ": " + checked.error().message, checked.error().kind};
}

bool trees_are_intact(int fd) {
  struct stat file {};
  return ::fstat(fd, &file) == 0 && PageScan(fd, file.st_size).trees_are_intact();
}

}  // namespace ringfeed::lmdb
