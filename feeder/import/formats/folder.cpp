#include "feeder/import/formats/folder.h"

#include <dirent.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <vector>

#include "common/path.h"

namespace ringfeed::importer {
namespace {

// Sending articles in order is desirable but not required, so a huge folder is sorted in parts,
// which bounds the memory.
constexpr std::size_t kNamesSortedTogether = 65'536;

Result<std::vector<std::string>> next_names(DIR* folder, const std::string& path) {
  std::vector<std::string> names;
  while (names.size() < kNamesSortedTogether) {
    errno = 0;
    const dirent* entry = ::readdir(folder);
    if (entry == nullptr && errno != 0) return os_error(path);
    if (entry == nullptr) break;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  std::ranges::sort(names, [](const std::string& a, const std::string& b) {
    return ::strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return names;
}

struct FolderWalker {
  const FolderVisitor& visitor;
  std::string root;                              // with a slash at its end
  std::vector<std::pair<dev_t, ino_t>> skipped;  // the avoided folder, and those we are inside

  void visit(const std::string& path) {
    struct stat status {};
    Result<> found;
    if (::stat(path.c_str(), &status) != 0) found = os_error(path);
    if (found && S_ISDIR(status.st_mode)) {
      visit_folder(path, status);
      return;
    }
    const auto below = std::string_view(path).substr(std::min(root.size(), path.size()));
    const auto is_maildir = [&](std::string_view folder) {
      const std::string base = root + std::string(folder);
      return is_directory(base + "cur") || is_directory(base + "new");
    };
    if (const auto reason = reason_to_skip(below, is_maildir)) {
      visitor.skip(path, *reason);
    } else if (!found) {
      visitor.error(found.error());
    } else if (S_ISREG(status.st_mode)) {
      visitor.file(path, {static_cast<std::uint64_t>(status.st_size)}, expectation_for(below));
    } else {
      visitor.error({path + ": neither a file nor a folder"});
    }
  }

  void visit_folder(const std::string& path, const struct stat& status) {
    const std::pair identity(status.st_dev, status.st_ino);
    if (std::ranges::find(skipped, identity) != skipped.end()) return;
    skipped.push_back(identity);
    if (auto visited = visit_entries(path); !visited) visitor.error(visited.error());
    skipped.pop_back();
  }

  Result<> visit_entries(const std::string& path) {
    const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
    if (!folder) return os_error(path);
    const std::string prefix = path.ends_with('/') ? path : path + '/';
    for (;;) {
      const auto names = next_names(folder.get(), path);
      if (!names) return names.error();
      if (names->empty()) return {};
      for (const std::string& name : *names) {
        if (visitor.stopping()) return {};
        visit(prefix + name);
      }
    }
  }
};

}  // namespace

void walk_folder(const std::string& folder, const std::string& avoided,
                 const FolderVisitor& visitor) {
  FolderWalker walk{visitor, folder.ends_with('/') ? folder : folder + '/'};
  struct stat status {};
  if (::stat(avoided.c_str(), &status) == 0) {
    walk.skipped.emplace_back(status.st_dev, status.st_ino);
  }
  walk.visit(folder);
}

}  // namespace ringfeed::importer
