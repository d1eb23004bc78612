#include "feeder/import/stager.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <unordered_map>

#include "common/log.h"
#include "common/text.h"
#include "common/thread.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/import/dry_run_tally.h"
#include "feeder/import/paths.h"
#include "feeder/import/staging_writer.h"
#include "feeder/import/unrepaired.h"
#include "feeder/route/subscription.h"

namespace ringfeed::importer {

// Everything private runs on `thread_`. Other threads touch only `progress_`, under the mutex, and
// `stopping_`.
struct Stager::Impl final : Collector {
  Impl(std::shared_ptr<const config::Settings> settings, config::Options options)
      : settings_(std::move(settings)), options_(std::move(options)) {
    for (const auto& peer : settings_->peers) by_name_.emplace(peer->name, peer.get());
    thread_ = start_thread("import", [this] { run(); });
  }

  ~Impl() {
    stopping_ = true;
    thread_.join();
  }

  StagingProgress progress() const {
    const std::lock_guard lock(mutex_);
    return progress_;
  }

 private:
  void run() {
    if (settings_->peers.empty() && !settings_->dynamic_peers) {
      error(settings_->config_file + ": there is no peer to send to");
    } else if (options_.dry_run) {
      count(&StagingProgress::bytes_total, measure_paths(*settings_, options_.send, *this).bytes);
      read_paths(*settings_, options_.send, *this);
    } else if (auto writer = StagingWriter::open(config::Layout(*settings_))) {
      writer_.emplace(std::move(*writer));
      count(&StagingProgress::bytes_total, measure_paths(*settings_, options_.send, *this).bytes);
      stage_unrepaired();
      read_paths(*settings_, options_.send, *this);
      commit();
      writer_.reset();
    } else {
      give_up(writer.error());
    }
    const std::lock_guard lock(mutex_);
    progress_.staged_by_peer = tally_.articles_by_peer();
    progress_.flaws = std::make_shared<const FlawTally>(std::move(flaws_));
    progress_.finished = true;
  }

  void stage_unrepaired() {
    read_unrepaired(*settings_, *this, [this](const FoundArticle& found) {
      chosen_.clear();
      for (std::string_view names = found.listed_peers; !trim(names).empty();) {
        chosen_.push_back(take_word(names));
      }
      if (const auto article = check(found, "", Repair::yes)) stage(found, *article);
    });
    commit();
    if (stopping() || progress().errors > 0) return;
    if (const auto removed = remove_unrepaired_list(*settings_); !removed) {
      error(removed.error().message);
    }
  }

  void article(const FoundArticle& found) override {
    const auto article = check(found, settings_->pathhost, repair_of(options_));
    if (!article) return;
    choose_peers(found, *article);
    if (!chosen_.empty()) {
      stage(found, *article);
      return;
    }
    wait_for_log();
    log::notice("ME {}: no peer wants {}, so it is dropped here", found.place, article->message_id);
    count(&StagingProgress::unwanted);
  }

  // Returns nothing if the article has been rejected, or the run is stopping.
  std::optional<RelayedArticle> check(const FoundArticle& found, std::string_view pathhost,
                                      Repair repair) {
    if (stopping()) return std::nullopt;
    auto article = relay(found, pathhost, wall_now(), repair);
    if (!article) {
      reject(found.place, article.error().message);
      if (repair == Repair::no) flaws_.add({.flaws = flaws_of(found)}, found.place);
    } else if (article->wire.size() > settings_->max_article_size.bytes) {
      reject(found.place, fmt::format("{}: it is over max-article-size ({})", article->message_id,
                                      settings_->max_article_size.bytes));
    } else {
      return std::move(*article);
    }
    return std::nullopt;
  }

  // For the peers in `chosen_`.
  void stage(const FoundArticle& found, const RelayedArticle& article) {
    const Result<Staged> staged =
        options_.dry_run ? tally_.add(article, chosen_) : writer_->add(article, chosen_);
    if (!staged) {
      give_up(staged.error());
      return;
    }
    if (*staged == Staged::other_text) {
      wait_for_log();
      log::notice("ME {}: {} differs from an earlier article with that id, and is not sent",
                  found.place, article.message_id);
      count(&StagingProgress::other_texts);
    }
    if (*staged != Staged::yes) {
      count(&StagingProgress::repeated);
      return;
    }
    flaws_.add(article, found.place);
    if (options_.dry_run) {
      flaws_.add_newsgroups(article);
      count(&StagingProgress::staged);
      return;
    }
    if (writer_->uncommitted() == 1) group_started_ = clock_now();
    // A group is also committed by age, since a slow pipe could take hours to fill one.
    if (writer_->group_is_full() || clock_now() - group_started_ > 500ms) commit();
  }

  // Fills `chosen_` with the peers that want the article. The candidates are those that its list
  // names, or else all that are configured.
  void choose_peers(const FoundArticle& found, const RelayedArticle& article) {
    chosen_.clear();
    const auto consider = [&](const config::PeerSettings& peer, route::RoutedBy routed_by) {
      auto drop_reason = route::reason_to_drop_id(peer, article.message_id);
      if (!drop_reason) drop_reason = route::reason_to_drop(peer, article.wire.view(), routed_by);
      if (drop_reason) {
        log::debug("{} does not get {}: {}", peer.name, article.message_id, *drop_reason);
      }
      return !drop_reason;
    };
    if (found.listed_peers.empty()) {
      for (const auto& peer : settings_->peers) {
        if (consider(*peer, route::RoutedBy::feeder)) chosen_.emplace_back(peer->name);
      }
    }
    std::string_view names = found.listed_peers;
    for (auto name = take_word(names); !name.empty(); name = take_word(names)) {
      if (options_.excludes(name)) continue;
      const auto peer = by_name_.find(name);
      if (peer == by_name_.end() && !settings_->dynamic_peers) {
        error(fmt::format("{}: {}", found.place,
                          config::unknown_peer(name, settings_->peer_names()).message));
      } else if (peer == by_name_.end() || consider(*peer->second, route::RoutedBy::line)) {
        chosen_.push_back(name);
      }
    }
  }

  void commit() {
    if (!writer_) return;
    const std::uint64_t articles = writer_->uncommitted();
    if (const auto committed = writer_->commit(); !committed) {
      give_up(committed.error());
      return;
    }
    count(&StagingProgress::staged, articles);
  }

  void give_up(const Error& cause) {
    error(fmt::format("cannot stage articles, so the rest of the input is left unsent: {}",
                      cause.message));
    writer_.reset();
    stopping_ = true;
  }

  void reject(std::string_view place, std::string_view reason) override {
    if (stopping()) return;
    wait_for_log();
    log::warning("ME {}: rejected: {}", place, reason);
    count(&StagingProgress::rejected);
  }

  void skip(std::string_view place, std::string_view reason) override {
    wait_for_log();
    log::notice("ME {}: skipped: {}", place, reason);
    const std::lock_guard lock(mutex_);
    ++progress_.skipped[std::string(reason)];
  }

  // Errors are ignored while stopping, because an interrupted input looks truncated.
  void error(std::string_view message) override {
    if (stopping()) return;
    wait_for_log();
    log::error("ME {}", message);
    count(&StagingProgress::errors);
  }

  // Each article that is left out must be named, however many there are.
  void wait_for_log() const {
    while (log::is_behind() && !stopping()) log::flush();
  }

  void count_read(std::uint64_t bytes) override { count(&StagingProgress::bytes_read, bytes); }
  void idle() override { commit(); }
  bool stopping() const override { return stopping_; }

  void count(std::uint64_t StagingProgress::*counter, std::uint64_t amount = 1) {
    const std::lock_guard lock(mutex_);
    progress_.*counter += amount;
  }

  const std::shared_ptr<const config::Settings> settings_;
  const config::Options options_;
  std::unordered_map<std::string_view, const config::PeerSettings*> by_name_;

  std::optional<StagingWriter> writer_;
  DryRunTally tally_;
  FlawTally flaws_{repair_of(options_)};
  Instant group_started_{};
  std::vector<std::string_view> chosen_;

  mutable std::mutex mutex_;
  StagingProgress progress_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

std::string StagingProgress::summary(std::string_view staged_as) const {
  std::string text =
      fmt::format("input: {} {}, {} repeated, {} wanted by no peer, {} rejected, {} errors\n",
                  staged, staged_as, repeated, unwanted, rejected, errors);
  for (const auto& [reason, count] : skipped)
    text += fmt::format("  {} skipped: {}\n", count, reason);
  if (other_texts > 0) {
    text += fmt::format("  {} of the repeated differ from the first article with their id\n",
                        other_texts);
  }
  return flaws ? text + flaws->repairs() : text;
}

Stager::Stager(std::shared_ptr<const config::Settings> settings, config::Options options)
    : impl_(std::make_unique<Impl>(std::move(settings), std::move(options))) {}

Stager::~Stager() = default;

StagingProgress Stager::progress() const { return impl_->progress(); }

void forget_staged_ids(const config::Settings& settings) {
  const auto removed = remove_staged_ids(config::Layout(settings));
  if (!removed) log::warning("ME cannot remove the --send history: {}", removed.error().message);
}

void clear_staging(const config::Settings& settings) {
  const auto removed = remove_staged(config::Layout(settings));
  if (!removed) log::warning("ME cannot remove staged articles: {}", removed.error().message);
}

}  // namespace ringfeed::importer
