#include "feeder/sharing/send_directory.h"

#include <algorithm>

#include "common/path.h"
#include "feeder/sharing/choice.h"
#include "feeder/sharing/queue_folder.h"

namespace ringfeed::sharing {
namespace {

bool is_config_of_feeder(const config::Settings& settings) {
  return settings.is_default_config_of_inn() ||
         std::ranges::any_of(settings.feeders_in_newsfeeds, [&](const auto& feeder) {
           return is_same_file(*feeder.options.config_file, settings.config_file);
         });
}

bool has_staged_articles(const QueueFolder& folder) { return is_directory(folder.layout.staged); }

std::string choose_directory(const config::Settings& settings, const config::Options& options) {
  const std::string& own = settings.backlog_directory;
  if (!settings.queue_folder.empty()) return own;
  const QueueFolder folder(predict_queue_folder(settings));
  const bool is_of_feeder =
      is_config_of_feeder(settings) || is_same_file(own, settings.usual_backlog_directory);
  if (settings.site.has_inn() && !options.backlog_directory && is_of_feeder) {
    // An earlier release may have left a run unfinished there.
    const bool must_resume = has_staged_articles(folder) && !folder.is_in_use();
    return must_resume ? own : join_path(settings.site.pathspool, "ringfeed-send");
  }
  std::string inner = join_path(own, "@send");
  const bool is_unfinished = std::ranges::any_of(list_queue_folders(inner), has_staged_articles);
  return is_unfinished || folder.is_in_use() ? inner : own;
}

}  // namespace

void keep_send_apart(config::Settings& settings, const config::Options& options) {
  const std::string directory = choose_directory(settings, options);
  if (directory == settings.backlog_directory && !is_config_of_feeder(settings)) return;
  settings.backlog_directory = directory;
  if (!options.log_file) settings.log_file = join_path(directory, name_of(settings.log_file));
  if (!options.status_file) {
    settings.status_file = join_path(directory, name_of(settings.status_file));
  }
  settings.metrics_listen.reset();
}

}  // namespace ringfeed::sharing
