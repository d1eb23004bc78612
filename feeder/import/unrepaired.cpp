#include "feeder/import/unrepaired.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "common/files.h"
#include "common/text.h"
#include "feeder/import/formats/file_list.h"
#include "feeder/import/formats/file_source.h"
#include "feeder/import/staging_writer.h"
#include "feeder/queue/store/admin.h"
#include "feeder/spool/paths.h"
#include "feeder/spool/token.h"

namespace ringfeed::importer {
namespace {

constexpr ByteSize kMaxInboxFile{64 * kMiB};

std::string list_path(const config::Layout& layout) { return layout.staged + "/unrepaired"; }
// While this file exists, all that is staged has been repaired.
std::string mark_path(const config::Layout& layout) { return layout.staged + "/repaired"; }

Result<> remove_durably(const std::string& path) {
  if (::unlink(path.c_str()) == 0) return sync_directory(folder_of(path));
  return errno == ENOENT ? Result<>() : os_error(path);
}

bool is_staged(const queue::ListedArticle& article) {
  return spool::as_staged(article.entry.location).has_value();
}

class Withdrawal {
 public:
  explicit Withdrawal(const config::Layout& layout) : layout_(layout), path_(list_path(layout)) {}

  Result<> run() {
    auto list = open_file(path_, O_WRONLY | O_APPEND | O_CREAT);
    if (!list) return list.error();
    list_ = std::move(*list);
    // The list may end within a line, if an earlier try was cut short.
    lines_ = "\n";
    // The ids go first, since they would keep the articles from being staged again.
    if (auto removed = remove_staged_ids(layout_); !removed) return removed;
    if (auto withdrawn = withdraw_from_inbox(); !withdrawn) return withdrawn;
    return withdraw_from_queue();
  }

 private:
  Result<> write() { return write_all(list_.get(), std::exchange(lines_, {}), path_); }

  Result<> sync() {
    if (auto written = write(); !written) return written;
    if (::fdatasync(list_.get()) != 0) return os_error(path_);
    return sync_directory(layout_.staged);
  }

  Result<> withdraw_from_inbox() {
    const auto names = list_folder(layout_.inbox);
    if (!names) return names.error();
    for (const std::string& name : *names) {
      const std::string path = join_path(layout_.inbox, name);
      const auto text = name.starts_with('.') || name.find("send-") == std::string::npos
                            ? Result<std::string>(std::string())
                            : read_file(path, kMaxInboxFile);
      if (!text) return text.error();
      if (!text->starts_with('%')) continue;
      lines_ += *text;
      if (auto synced = sync(); !synced) return synced;
      if (auto removed = remove_durably(path); !removed) return removed;
    }
    return {};
  }

  Result<> withdraw_from_queue() {
    const auto store = queue::Store::open(layout_.queue, lmdb::Access::read_write);
    if (!store) return store.error();
    const auto stored = (*store)->summary();
    if (!stored) return stored.error();
    for (const queue::PeerRecord& peer : stored->peers) {
      for (const queue::ArticleState state : queue::kBacklogStates) {
        if (auto listed = list(**store, peer, state); !listed) return listed;
        if (auto dropped = drop_if(**store, peer.id, state, is_staged); !dropped) {
          return dropped.error();
        }
      }
    }
    return {};
  }

  Result<> list(queue::Store& store, const queue::PeerRecord& peer, queue::ArticleState state) {
    Result<> written;
    Result<> listed = queue::list(store, peer.id, state, [&](const queue::ListedArticle& article) {
      if (!is_staged(article)) return true;
      lines_ +=
          fmt::format("{} {} {}\n", article.entry.location, article.entry.message_id, peer.name);
      if (lines_.size() >= kMiB) written = write();
      return static_cast<bool>(written);
    });
    if (!listed) return listed;
    return written ? sync() : written;
  }

  const config::Layout& layout_;
  const std::string path_;
  Fd list_;
  std::string lines_;
};

}  // namespace

Result<> withdraw_unrepaired(const config::Settings& settings, Repair repair) {
  const config::Layout layout(settings);
  if (repair == Repair::no) return remove_durably(mark_path(layout));
  if (exists(mark_path(layout))) return {};
  if (is_directory(layout.staged)) {
    if (auto withdrawn = Withdrawal(layout).run(); !withdrawn) return withdrawn;
  }
  if (auto made = make_directories(layout.staged); !made) return made;
  return replace_file(mark_path(layout), "", Durability::synced);
}

void read_unrepaired(const config::Settings& settings, Collector& collector,
                     const std::function<void(const FoundArticle&)>& visit) {
  const config::Layout layout(settings);
  const std::string path = list_path(layout);
  const auto list = open_regular(path);
  if (!list) {
    if (list.error().kind != ErrorKind::not_found) collector.error(list.error().message);
    return;
  }
  const auto reader = spool::Spool::open(spool::paths_of(settings, layout),
                                         settings.max_article_size, spool::Uring::no)
                          ->reader();
  FileSource source(list->get(), collector);
  ByteReader input(source);
  read_file_list(input, path, collector, [&](const ListedFile& line) {
    // A line that was cut short is there once more in full.
    if (line.peers.empty()) return;
    const spool::Read read = reader->read_one(std::string(line.location), line.message_id);
    if (read.status != spool::ReadStatus::ok) {
      collector.error(fmt::format("{}: {}", line.place, read.reason));
      return;
    }
    visit({.place = line.place,
           .text = read.article.view(),
           .is_wire = true,
           .listed_peers = line.peers});
  });
  if (input.failure()) collector.error(fmt::format("{}: {}", path, input.failure()->message));
}

Result<> remove_unrepaired_list(const config::Settings& settings) {
  return remove_durably(list_path(config::Layout(settings)));
}

}  // namespace ringfeed::importer
