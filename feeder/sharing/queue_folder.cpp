#include "feeder/sharing/queue_folder.h"

#include <fcntl.h>

#include <algorithm>
#include <filesystem>

#include "common/files.h"
#include "common/path.h"
#include "common/text.h"
#include "feeder/journal/format.h"
#include "feeder/queue/store/lock.h"

namespace ringfeed::sharing {
namespace {

constexpr Duration kClaimLockTimeout = 5s;

// The paths of the folder's entries whose names pass the test.
template <class Test>
std::vector<std::string> paths_in(const std::string& folder, const Test& test) {
  std::vector<std::string> paths;
  if (const auto names = list_folder(folder)) {
    for (const std::string& name : *names) {
      if (test(name)) paths.push_back(join_path(folder, name));
    }
  }
  return paths;
}

std::vector<std::string> journals_in(const config::Layout& layout) {
  return paths_in(layout.journals,
                  [](const std::string& name) { return journal::parse_name(name).has_value(); });
}

bool has_bytes(const std::string& journal) {
  const auto segments =
      paths_in(journal, [](const std::string& name) { return is_digit(name[0]); });
  return std::ranges::any_of(segments, [](const std::string& segment) {
    std::error_code ignored;
    return std::filesystem::file_size(segment, ignored) != 0;
  });
}

std::string target_of(const std::string& link) {
  std::error_code ignored;
  return std::filesystem::read_symlink(link, ignored);
}

}  // namespace

QueueFolder::QueueFolder(const std::string& path)
    : layout(path),
      owner(target_of(layout.owner_link)),
      // A folder that we may not look into must not pass for an empty one.
      has_queue(exists(layout.queue) || errno == EACCES) {}

bool QueueFolder::belongs_to(const std::string& config_file) const {
  return !owner.empty() && is_same_file(owner, config_file);
}

bool QueueFolder::is_ownerless() const {
  return owner.empty() || (!exists(owner) && errno != EACCES);
}

bool QueueFolder::has_live_journal() const {
  const std::vector<std::string> journals = journals_in(layout);
  // A keeper holds its journal's named pipe open for reading, and so does a worker that reads the
  // journal. Opening a pipe for writing without blocking succeeds only while it has a reader.
  return std::ranges::any_of(journals, [](const std::string& journal) {
    return static_cast<bool>(open_file(journal::notify_pipe_path(journal), O_WRONLY | O_NONBLOCK));
  });
}

bool QueueFolder::is_in_use() const {
  return queue::Lock::is_held(layout.queue_lock) || has_live_journal();
}

Result<queue::Summary> QueueFolder::read_summary() const {
  const auto store = queue::Store::open(layout.queue, lmdb::Access::read_only);
  if (!store && store.error().kind == ErrorKind::not_found) return queue::Summary();
  if (!store) return store.error();
  return (*store)->summary();
}

Result<std::vector<StoredPeer>> QueueFolder::read_peers() const {
  std::vector<StoredPeer> peers;
  auto contents = read_summary();
  if (!contents) return contents.error();
  std::ranges::sort(contents->peers, {}, &queue::PeerRecord::id);
  for (const queue::PeerRecord& peer : contents->peers) {
    peers.push_back({peer.name, peer.totals.all()});
  }
  return peers;
}

std::size_t QueueFolder::count_journals() const {
  const std::vector<std::string> journals = journals_in(layout);
  return std::ranges::count_if(journals, has_bytes);
}

std::size_t QueueFolder::count_unread_files() const {
  const auto is_finished = [](const std::string& name) { return !name.starts_with('.'); };
  const auto is_taken = [prefix = layout.taken_prefix()](const std::string& name) {
    return name.starts_with(prefix);
  };
  return count_journals() + paths_in(layout.inbox, is_finished).size() +
         paths_in(folder_of(layout.root), is_taken).size();
}

Result<> QueueFolder::claim(const std::string& config_file) const {
  if (belongs_to(config_file)) return {};
  if (auto made = make_directories(layout.root); !made) return made;
  const std::string draft = layout.owner_link + ".new";
  ::unlink(draft.c_str());
  if (::symlink(config_file.c_str(), draft.c_str()) != 0 ||
      std::rename(draft.c_str(), layout.owner_link.c_str()) != 0) {
    return os_error(layout.owner_link);
  }
  return sync_directory(layout.root);
}

std::vector<QueueFolder> list_queue_folders(const std::string& backlog_directory) {
  std::vector<QueueFolder> folders;
  for (const std::string& path : paths_in(backlog_directory, config::is_queue_folder)) {
    if (is_directory(path)) folders.emplace_back(path);
  }
  return folders;
}

Fd lock_for_claiming(const std::string& backlog_directory) {
  return lock_directory(backlog_directory, kClaimLockTimeout);
}

}  // namespace ringfeed::sharing
