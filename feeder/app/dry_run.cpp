#include "feeder/app/dry_run.h"

#include <fmt/format.h>

#include <cstdio>
#include <thread>

#include "common/log.h"
#include "common/text.h"
#include "feeder/app/progress_bar.h"
#include "feeder/app/settings.h"
#include "feeder/import/stager.h"
#include "feeder/keeper/exit_code.h"
#include "feeder/keeper/signals.h"
#include "feeder/sharing/choice.h"

namespace ringfeed::app {
namespace {

// Fails if a signal stops the reading.
Result<importer::StagingProgress> wait_until_read(const importer::Stager& stager) {
  auto signals = keeper::Signals::open();
  if (!signals) return signals.error();
  ProgressBar bar;
  for (;; std::this_thread::sleep_for(10ms)) {
    auto progress = stager.progress();
    if (progress.finished) {
      bar.clear();
      return progress;
    }
    if (bar.is_due(clock_now())) {
      bar.show(progress.bytes_total > 0 ? progress.share_read() : 0,
               count_of(progress.staged, "article"), clock_now());
    }
    const int signal = signals->take().value_or(keeper::Signal()).number;
    if (signal == SIGINT || signal == SIGTERM || signal == SIGQUIT) {
      return Error{"stopped before the end of input"};
    }
  }
}

Result<importer::StagingProgress> check_input(const config::Options& options) {
  const auto loaded = load_settings(options);
  if (!loaded) return loaded.error();
  const std::shared_ptr<config::Settings>& settings = *loaded;
  settings->queue_folder = sharing::predict_queue_folder(*settings);
  auto progress = wait_until_read(importer::Stager(settings, options));
  if (!progress) return progress;
  for (const auto& peer : settings->peers) progress->staged_by_peer.try_emplace(peer->name, 0);
  return progress;
}

}  // namespace

int dry_run(const config::Options& options) {
  const auto progress = check_input(options);
  if (!progress) {
    log::error("ME {}", progress.error().message);
    return keeper::kExitFailure;
  }
  std::string summary = progress->summary("to send");
  for (const auto& [peer, articles] : progress->staged_by_peer) {
    summary +=
        fmt::format("{}: would be offered {}\n", printable(peer), count_of(articles, "article"));
  }
  print(summary + progress->flaws->newsgroups());
  std::fflush(stdout);
  print_error(progress->flaws->warnings(importer::FlawTally::Guesses::included));
  return progress->had_bad_input() ? keeper::kExitFailure : keeper::kExitSuccess;
}

}  // namespace ringfeed::app
