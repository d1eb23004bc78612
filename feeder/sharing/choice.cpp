#include "feeder/sharing/choice.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "common/path.h"
#include "common/text.h"
#include "feeder/config/load.h"
#include "feeder/sharing/queue_folder.h"
#include "feeder/sharing/used_directories.h"

namespace ringfeed::sharing {
namespace {

constexpr std::size_t kMaxFolderSuffix = 32;

// Whether another feeder's queue may be chosen, as in rule 3.
enum class MayBorrow { no, yes };

bool shares_a_peer(const std::vector<StoredPeer>& stored, const config::Settings& settings) {
  return std::ranges::any_of(
      stored, [&](const StoredPeer& peer) { return settings.find_peer(peer.name) != nullptr; });
}

// Whether an ownerless queue was made by another feeder in newsfeeds. Under release 1.0.0 a queue
// could take in a second feeder's lines, so it may hold the peers of both. But a feeder records its
// own peers first, so `first`, the queue's first peer, tells who made it.
bool was_made_by_another(const StoredPeer& first, const config::Settings& settings) {
  const auto has_the_peer = [&](const config::FeederCommand& feeder) {
    const auto other = config::load(feeder.options);
    return other && other->settings.find_peer(first.name) != nullptr &&
           is_same_file(other->settings.backlog_directory, settings.backlog_directory);
  };
  const auto& feeders = settings.feeders_in_newsfeeds;
  return settings.find_peer(first.name) == nullptr && std::ranges::any_of(feeders, has_the_peer);
}

bool is_only_feeder_in_newsfeeds(const config::Settings& settings) {
  const auto& feeders = settings.feeders_in_newsfeeds;
  const auto is_this = [&](const config::FeederCommand& feeder) {
    return is_same_file(*feeder.options.config_file, settings.config_file);
  };
  return !feeders.empty() && std::ranges::all_of(feeders, is_this);
}

// Whether the folder has an ownerless queue that this feeder should take as its own.
bool may_adopt(const QueueFolder& folder, const config::Settings& settings) {
  if (!folder.has_queue || !folder.is_ownerless()) return false;
  const auto stored = folder.read_peers();
  // A queue that cannot be read is taken, so that the feeder reports the fault or salvages it.
  if (!stored || stored->empty()) return true;
  if (was_made_by_another(stored->front(), settings)) return false;
  // Under -y any peer may be this feeder's. The only feeder in newsfeeds takes the queue whatever
  // its peers are, unless a feeder that innd did not start is using it.
  return shares_a_peer(*stored, settings) || settings.dynamic_peers ||
         (is_only_feeder_in_newsfeeds(settings) && !folder.is_in_use());
}

bool may_borrow(const QueueFolder& folder, const config::Settings& settings) {
  if (!folder.has_queue) return false;
  const auto stored = folder.read_peers();
  return stored && shares_a_peer(*stored, settings);
}

// Whether a new queue may be made in the folder. A link to a missing file makes a folder ownerless,
// but if a keeper is running there, it is waiting for that file and keeps its folder.
bool is_free(const QueueFolder& folder) {
  return !folder.has_queue && folder.is_ownerless() &&
         (folder.owner.empty() || !folder.has_live_journal());
}

// Returns the "-NAME" of a queue folder. NAME has no dot, because dots separate the fields in the
// name of a taken file (Layout::taken_prefix()).
std::string suffix_for(const std::string& config_file) {
  std::string name = name_of(config_file);
  if (name.ends_with(".conf")) name.erase(name.rfind('.'));
  const auto is_unfit = [](char c) { return !is_digit(c) && c != '-' && !is_letter(c); };
  std::ranges::replace_if(name, is_unfit, '_');
  return "-" + name.substr(0, kMaxFolderSuffix);
}

// Applies rules 5 and 6.
QueueFolder first_free_folder(const config::Settings& settings) {
  const std::string first = join_path(settings.backlog_directory, config::kFirstQueueFolder);
  const std::string named = first + suffix_for(settings.config_file);
  // Without access to the directory no folder would look free, and the search would not end.
  if (::access(settings.backlog_directory.c_str(), X_OK) != 0) return QueueFolder(first);
  for (int number = 0;; ++number) {
    QueueFolder folder(number == 0   ? first
                       : number == 1 ? named
                                     : fmt::format("{}-{}", named, number));
    if (is_free(folder)) return folder;
  }
}

// Applies rules 1 to 4.
std::optional<QueueFolder> choose_existing(const config::Settings& settings, MayBorrow borrow) {
  const std::vector<QueueFolder> folders = list_queue_folders(settings.backlog_directory);
  for (const QueueFolder& folder : folders) {
    if (folder.has_queue && folder.belongs_to(settings.config_file)) return folder;
  }
  for (const QueueFolder& folder : folders) {
    if (may_adopt(folder, settings)) return folder;
  }
  for (const QueueFolder& folder : folders) {
    if (borrow == MayBorrow::yes && may_borrow(folder, settings)) return folder;
  }
  for (const QueueFolder& folder : folders) {
    if (folder.belongs_to(settings.config_file)) return folder;
  }
  return std::nullopt;
}

}  // namespace

std::string claim_queue_folder(const config::Settings& settings, const config::Options& options) {
  if (!settings.queue_folder.empty()) return settings.queue_folder;
  (void)make_directories(settings.backlog_directory);
  // --send is often given a new directory each time, which would fill the list. It needs no
  // reminder, since its exit code says whether it left anything unsent.
  if (options.send.empty()) remember_directory(settings);
  const Fd lock = lock_for_claiming(settings.backlog_directory);
  auto choice = choose_existing(settings, options.drain_and_exit ? MayBorrow::yes : MayBorrow::no);
  if (!choice) choice = first_free_folder(settings);
  // A run of -x or --send may be a trial with another file, and must not take a queue from its
  // feeder.
  if (!options.is_one_shot() || !choice->has_queue) (void)choice->claim(settings.config_file);
  return choice->layout.root;
}

std::string predict_queue_folder(const config::Settings& settings) {
  if (!settings.queue_folder.empty()) return settings.queue_folder;
  const auto choice =
      choose_existing(settings, settings.drain_and_exit ? MayBorrow::yes : MayBorrow::no);
  return (choice ? *choice : first_free_folder(settings)).layout.root;
}

Result<std::string> find_queue_folder(const config::Settings& settings,
                                      const config::Options& options) {
  if (!settings.queue_folder.empty()) return settings.queue_folder;
  std::vector<QueueFolder> folders = list_queue_folders(settings.backlog_directory);
  // A feeder that is waiting for its configuration to be mended has a folder but no queue yet.
  // Commands meant for it must not go to another feeder that shares one of its peers.
  const bool has_own = std::ranges::any_of(
      folders, [&](const QueueFolder& folder) { return folder.belongs_to(settings.config_file); });
  if (const auto choice = choose_existing(settings, has_own ? MayBorrow::no : MayBorrow::yes)) {
    return choice->layout.root;
  }
  std::erase_if(folders, is_free);
  const bool names_a_feeder = options.config_file && !settings.peers.empty();
  if (names_a_feeder || folders.empty()) return first_free_folder(settings).layout.root;
  if (folders.size() == 1) return folders[0].layout.root;
  std::string choices;
  for (const QueueFolder& folder : folders) {
    choices += choices.empty() ? "" : " or ";
    choices += folder.is_ownerless() ? "-b " + folder.layout.root : "-c " + folder.owner;
  }
  return Error{fmt::format("several feeders share {}; choose one with {}",
                           settings.backlog_directory, choices)};
}

}  // namespace ringfeed::sharing
