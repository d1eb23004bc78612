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

enum class MayBorrow { no, yes };

bool shares_a_peer(const std::vector<StoredPeer>& stored, const config::Settings& settings) {
  return std::any_of(stored.begin(), stored.end(), [&](const StoredPeer& peer) {
    return settings.find_peer(peer.name) != nullptr;
  });
}

// Release 1.0.0 could queue a second feeder's lines too, but it met its own peers first.
bool was_made_by_another(const StoredPeer& first, const config::Settings& settings) {
  const auto has_the_peer = [&](const config::FeederCommand& feeder) {
    const auto other = config::load(feeder.options);
    return other && other->settings.find_peer(first.name) != nullptr &&
           is_same_file(other->settings.backlog_directory, settings.backlog_directory);
  };
  const auto& feeders = settings.feeders_in_newsfeeds;
  return settings.find_peer(first.name) == nullptr &&
         std::any_of(feeders.begin(), feeders.end(), has_the_peer);
}

bool is_only_feeder_in_newsfeeds(const config::Settings& settings) {
  const auto& feeders = settings.feeders_in_newsfeeds;
  const auto is_this = [&](const config::FeederCommand& feeder) {
    return is_same_file(*feeder.options.config_file, settings.config_file);
  };
  return !feeders.empty() && std::all_of(feeders.begin(), feeders.end(), is_this);
}

// A queue that cannot be read is taken, so that the feeder reports the fault or salvages it.
bool may_adopt(const QueueFolder& folder, const config::Settings& settings) {
  if (!folder.has_queue || !folder.is_ownerless()) return false;
  const auto stored = folder.read_peers();
  if (!stored || stored->empty()) return true;
  if (was_made_by_another(stored->front(), settings)) return false;
  // Under -y any peer may be ours. A queue in use may be that of a feeder outside newsfeeds.
  return shares_a_peer(*stored, settings) || settings.dynamic_peers ||
         (is_only_feeder_in_newsfeeds(settings) && !folder.is_in_use());
}

bool may_borrow(const QueueFolder& folder, const config::Settings& settings) {
  if (!folder.has_queue) return false;
  const auto stored = folder.read_peers();
  return stored && shares_a_peer(*stored, settings);
}

// A keeper whose configuration file is missing has still claimed its folder.
bool is_free(const QueueFolder& folder) {
  return !folder.has_queue && folder.is_ownerless() &&
         (folder.owner.empty() || !folder.has_live_journal());
}

// It has no dot, which parts the fields in the name of a taken file.
std::string suffix_for(const std::string& config_file) {
  std::string name = name_of(config_file);
  if (name.ends_with(".conf")) name.erase(name.rfind('.'));
  const auto is_unfit = [](char c) {
    return !is_digit(c) && c != '-' && (to_lower(c) < 'a' || to_lower(c) > 'z');
  };
  std::replace_if(name.begin(), name.end(), is_unfit, '_');
  return "-" + name.substr(0, kMaxFolderSuffix);
}

QueueFolder first_free_folder(const config::Settings& settings) {
  const std::string first = join_path(settings.backlog_directory, config::kFirstQueueFolder);
  const std::string named = first + suffix_for(settings.config_file);
  // In a directory that we may not look into, no name is better than another.
  if (::access(settings.backlog_directory.c_str(), X_OK) != 0) return QueueFolder(first);
  for (int number = 0;; ++number) {
    QueueFolder folder(number == 0   ? first
                       : number == 1 ? named
                                     : fmt::format("{}-{}", named, number));
    if (is_free(folder)) return folder;
  }
}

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
  // --send is often given a new directory each time, and its exit code tells what it leaves.
  if (options.send.empty()) remember_directory(settings);
  const Fd lock = lock_for_claiming(settings.backlog_directory);
  auto choice = choose_existing(settings, options.batch ? MayBorrow::yes : MayBorrow::no);
  if (!choice) choice = first_free_folder(settings);
  // A batch run may be a trial with another file, and must not take a queue from its feeder.
  const bool is_batch_run = options.batch || !options.send.empty();
  if (!is_batch_run || !choice->has_queue) (void)choice->claim(settings.config_file);
  return choice->layout.root;
}

std::string predict_queue_folder(const config::Settings& settings) {
  if (!settings.queue_folder.empty()) return settings.queue_folder;
  const auto choice = choose_existing(settings, settings.batch ? MayBorrow::yes : MayBorrow::no);
  return (choice ? *choice : first_free_folder(settings)).layout.root;
}

Result<std::string> find_queue_folder(const config::Settings& settings,
                                      const config::Options& options) {
  if (!settings.queue_folder.empty()) return settings.queue_folder;
  // A feeder that waits for its configuration to be mended is not to be taken for another.
  std::vector<QueueFolder> folders = list_queue_folders(settings.backlog_directory);
  const auto own = std::find_if(folders.begin(), folders.end(), [&](const QueueFolder& folder) {
    return folder.belongs_to(settings.config_file);
  });
  if (const auto choice =
          choose_existing(settings, own == folders.end() ? MayBorrow::yes : MayBorrow::no)) {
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
