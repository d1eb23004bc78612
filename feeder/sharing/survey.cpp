#include "feeder/sharing/survey.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/path.h"
#include "common/text.h"
#include "feeder/config/load.h"
#include "feeder/sharing/queue_folder.h"
#include "feeder/sharing/used_directories.h"

namespace ringfeed::sharing {
namespace {

constexpr std::size_t kMaxPeersNamed = 5;

// "3 articles for a, b and 1 file of input", or empty if the folder holds nothing to send.
std::string describe_contents(const QueueFolder& folder) {
  const auto stored = folder.read_peers();
  if (!stored) return fmt::format("a queue that cannot be read ({})", stored.error().message);
  std::uint64_t articles = 0;
  std::size_t peers = 0;
  std::string names;
  for (const auto& [name, count] : *stored) {
    if (count == 0) continue;
    articles += count;
    ++peers;
    if (peers <= kMaxPeersNamed) names += (peers > 1 ? ", " : "") + name;
  }
  if (peers > kMaxPeersNamed) names += " and others";
  std::string text;
  if (articles > 0) text = count_of(articles, "article") + " for " + names;
  if (const std::size_t files = folder.count_unread_files(); files > 0) {
    text +=
        fmt::format("{}{} of input", text.empty() ? "" : " and ", count_of(files, "unread file"));
  }
  return text;
}

class SurveyBuilder {
 public:
  SurveyBuilder(const config::Settings& settings, ClaimJournals claim)
      : settings_(settings), claim_(claim) {}

  Survey run() && {
    visit(settings_.backlog_directory, DirectoryRole::shared);
    // A run that did not find inn.conf puts its files beside the configuration file. If it did not
    // find that either, it puts them below its current directory, which under innd is patharticles.
    if (settings_.site.has_inn()) {
      visit(join_path(settings_.site.patharticles, "innfeed"), DirectoryRole::guessed);
      visit(join_path(folder_of(settings_.config_file), "innfeed"), DirectoryRole::other);
    }
    visit(settings_.usual_backlog_directory, DirectoryRole::other);
    for (const std::string& directory : used_directories(settings_)) {
      visit(directory, DirectoryRole::other);
    }
    for (const config::FeederCommand& feeder : settings_.feeders_in_newsfeeds) {
      add_other_feeder(feeder.options, false);
    }
    return std::move(survey_);
  }

 private:
  enum class DirectoryRole {
    shared,   // this feeder's backlog directory
    guessed,  // used only by a keeper that had no configuration
    other     // may be another feeder's backlog directory
  };

  void visit(const std::string& directory, DirectoryRole role) {
    const auto is_this = [&](const std::string& seen) { return is_same_file(seen, directory); };
    if (std::ranges::any_of(visited_, is_this)) return;
    visited_.push_back(directory);
    for (const QueueFolder& folder : list_queue_folders(directory)) {
      if (is_same_file(folder.layout.root, settings_.queue_folder)) continue;
      const bool is_another_feeders =
          !folder.belongs_to(settings_.config_file) && !folder.is_ownerless();
      if (is_another_feeders && role == DirectoryRole::other) continue;
      if (is_another_feeders && role == DirectoryRole::shared) {
        add_other_feeder(options_of(folder.owner), folder.is_in_use());
        if (is_started_by_innd(folder.owner)) continue;  // so the folder is not stranded
      }
      const bool has_stray_journals =
          is_another_feeders ? false : claim_stray_journals(folder, role);
      if (has_stray_journals) {
        survey_.hints.stray_journal_folders.push_back(folder.layout.journals);
      } else if (!folder.is_in_use()) {
        add_if_stranded(folder);
      }
    }
  }

  // Returns whether this feeder is to read the journals of a folder that is its own or ownerless,
  // and claims an ownerless one. Journals with no queue beside them were written by a keeper whose
  // worker never made a queue. They are left alone while that keeper runs, because its worker may
  // yet do so.
  bool claim_stray_journals(const QueueFolder& folder, DirectoryRole role) const {
    if (folder.has_queue || folder.has_live_journal()) return false;
    if (folder.belongs_to(settings_.config_file)) return true;
    if (role == DirectoryRole::other || folder.count_journals() == 0) return false;
    if (claim_ == ClaimJournals::no) return true;
    const Fd lock = lock_for_claiming(folder_of(folder.layout.root));
    // Another feeder may have claimed the folder before the lock was taken.
    const QueueFolder again(folder.layout.root);
    if (again.has_queue || !again.is_ownerless()) return false;
    return static_cast<bool>(again.claim(settings_.config_file));
  }

  void add_if_stranded(const QueueFolder& folder) {
    const std::string contents = describe_contents(folder);
    if (contents.empty()) return;
    const std::string& root = folder.layout.root;
    survey_.stranded[root] = fmt::format(
        "{} holds {}, and no feeder is using it; run 'ringfeed -c {} -b {} -x' to send what is "
        "there, or remove the folder",
        root, contents, folder.is_ownerless() ? settings_.config_file : folder.owner, root);
  }

  const config::FeederCommand* command_for(const std::string& config_file) const {
    for (const config::FeederCommand& feeder : settings_.feeders_in_newsfeeds) {
      if (is_same_file(*feeder.options.config_file, config_file)) return &feeder;
    }
    return nullptr;
  }

  bool is_started_by_innd(const std::string& config_file) const {
    const config::FeederCommand* command = command_for(config_file);
    return command != nullptr && !command->is_innfeed;
  }

  // Returns the flags with which to load the configuration of a feeder that has a folder in this
  // backlog directory. The directory is forced, since that feeder may have been given it with -b.
  config::Options options_of(const std::string& config_file) const {
    const config::FeederCommand* command = command_for(config_file);
    config::Options options = command != nullptr ? command->options : config::Options();
    options.config_file = config_file;
    options.backlog_directory = settings_.backlog_directory;
    return options;
  }

  // Adds the feeder if its configuration loads and has this feeder's backlog directory.
  void add_other_feeder(const config::Options& options, bool is_running) {
    const auto is_this = [&](const config::Settings& known) {
      return is_same_file(known.config_file, *options.config_file);
    };
    if (is_this(settings_)) return;
    for (OtherFeeder& known : survey_.other_feeders) {
      if (!is_this(*known.settings)) continue;
      known.is_running = known.is_running || is_running;
      return;
    }
    auto loaded = config::load(options);
    if (!loaded || !is_same_file(loaded->settings.backlog_directory, settings_.backlog_directory)) {
      return;
    }
    for (const auto& peer : loaded->settings.peers) {
      survey_.hints.peers_of_other_feeders.insert(peer->name);
    }
    survey_.other_feeders.push_back(
        {std::make_shared<const config::Settings>(std::move(loaded->settings)), is_running});
  }

  const config::Settings& settings_;
  ClaimJournals claim_;
  std::vector<std::string> visited_;
  Survey survey_;
};

}  // namespace

Survey survey(const config::Settings& settings, ClaimJournals claim) {
  return SurveyBuilder(settings, claim).run();
}

}  // namespace ringfeed::sharing
