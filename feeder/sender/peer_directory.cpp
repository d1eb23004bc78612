#include "feeder/sender/peer_directory.h"

#include <algorithm>
#include <utility>

#include "common/log.h"
#include "common/text.h"
#include "feeder/config/load.h"

namespace ringfeed::sender {
namespace {

// These bound what is kept for names that the configuration has never had. A peer that was
// configured once may be missing by mistake, so its backlog has no bound.
constexpr std::size_t kMaxUnconfigured = 1000;
constexpr ByteSize kUnconfiguredBacklog{256 * kMiB};

constexpr std::string_view kPauseNote = "paused/";
constexpr std::string_view kNeverConfiguredNote = "never-configured/";
constexpr const char* kConfiguredNote = "configured";

}  // namespace

PeerDirectory::PeerDirectory(queue::Queue& queue, const queue::Summary& stored, bool is_after_crash)
    : queue_(queue) {
  for (const queue::PeerRecord& record : stored.peers) {
    peers_[record.name] = {.id = record.id};
    ids_in_use_.resize(std::max<std::size_t>(ids_in_use_.size(), number(record.id) + 1));
    ids_in_use_[number(record.id)] = true;
  }
  for (const auto& [key, value] : stored.notes) {
    if (key == kConfiguredNote) {
      for (std::string_view rest = value; !trim(rest).empty();) {
        configured_names_.emplace(take_word(rest));
      }
      if (is_after_crash) inherited_names_ = configured_names_;
    } else if (key.starts_with(kPauseNote)) {
      find_or_add(key.substr(kPauseNote.size())).is_paused = true;
    } else if (key.starts_with(peer::kHistoryNote)) {
      histories_[key.substr(peer::kHistoryNote.size())] = peer::decode_history(value);
    } else if (key.starts_with(kNeverConfiguredNote)) {
      const std::string name = key.substr(kNeverConfiguredNote.size());
      if (peers_.contains(name)) {
        peers_.at(name).was_never_configured = true;
      } else {
        set_flag(kNeverConfiguredNote, name, false);
      }
    }
  }
}

bool PeerDirectory::owns_note(std::string_view key) {
  return key.starts_with(kPauseNote) || key.starts_with(kNeverConfiguredNote) ||
         key.starts_with(peer::kHistoryNote) || key == kConfiguredNote;
}

bool PeerDirectory::is_paused(const queue::Summary& stored, const std::string& name) {
  return stored.notes.contains(std::string(kPauseNote) + name);
}

peer::History PeerDirectory::take_history(const std::string& name) {
  auto stored = histories_.extract(name);
  return stored ? std::move(stored.mapped()) : peer::History();
}

void PeerDirectory::set_flag(std::string_view prefix, std::string_view name, bool is_set) {
  owner_.check();
  queue_.submit({.notes = {{std::string(prefix).append(name), is_set ? "1" : ""}}});
}

void PeerDirectory::configure(std::shared_ptr<const config::Settings> settings) {
  if (!settings_) not_before_ = clock_now() + settings->initial_sleep;
  in_file_.clear();
  settings_ = std::move(settings);
  for (const auto& peer : settings_->peers) in_file_[peer->name] = peer;
  update_configured();
  for (auto& [name, peer] : peers_) {
    if (peer.was_never_configured && (settings_->dynamic_peers || in_file_.contains(name))) {
      peer.was_never_configured = false;
      set_flag(kNeverConfiguredNote, name, false);
    }
  }
  forget_removed_peers();
}

// A peer that is added again later starts afresh. A file with no peers is probably a mistake, and
// -x may be using the queue of another file.
void PeerDirectory::forget_removed_peers() {
  if (settings_->dynamic_peers || settings_->drain_and_exit || in_file_.empty()) return;
  for (const auto& [name, peer] : peers_) {
    if (!in_file_.contains(name)) set_paused(name, false);
  }
  std::erase_if(histories_, [&](const auto& history) {
    const bool is_gone = !peers_.contains(history.first);
    if (is_gone) set_flag(peer::kHistoryNote, history.first, false);
    return is_gone;
  });
}

void PeerDirectory::record_input_caught_up() {
  inherited_names_.clear();
  update_configured();
}

void PeerDirectory::update_configured() {
  owner_.check();
  std::set<std::string> names = inherited_names_;
  for (const auto& peer : settings_->peers) names.insert(peer->name);
  if (in_file_.empty()) names = configured_names_;

  // Ids decide the sender threads, so new peers get theirs in the order of the file.
  for (const auto& peer : settings_->peers) find_or_add(peer->name);
  configured_.clear();
  std::string note;
  for (const std::string& name : names) {
    configured_.push_back(find_or_add(name).id);
    note += name + ' ';
  }
  if (names == configured_names_) return;
  queue_.submit({.notes = {{kConfiguredNote, note}}});
  // If this fails, the committer logs it and keeps trying.
  if (!std::ranges::includes(configured_names_, names)) (void)queue_.commit();
  configured_names_ = std::move(names);
}

// A new peer takes the lowest free id, since tables elsewhere are indexed by it.
PeerDirectory::KnownPeer& PeerDirectory::find_or_add(std::string_view name) {
  if (const auto known = peers_.find(name); known != peers_.end()) return known->second;
  const std::size_t index = std::ranges::find(ids_in_use_, false) - ids_in_use_.begin();
  ids_in_use_.resize(std::max(ids_in_use_.size(), index + 1));
  ids_in_use_[index] = true;
  const auto id = static_cast<queue::PeerId>(index);
  queue_.submit({.new_peers = {{id, std::string(name)}}});
  return peers_.emplace(name, KnownPeer{.id = id}).first->second;
}

std::optional<queue::PeerId> PeerDirectory::add_unconfigured(std::string_view name) {
  RINGFEED_ASSERT(!peers_.contains(name));
  if (settings_->dynamic_peers) {
    log::notice("ME unconfigured peer {} added", name);
    return find_or_add(name).id;
  }
  if (peers_.size() >= in_file_.size() + kMaxUnconfigured) return std::nullopt;
  new_unconfigured_.emplace_back(name);
  KnownPeer& peer = find_or_add(name);
  peer.was_never_configured = true;
  set_flag(kNeverConfiguredNote, name, true);
  return peer.id;
}

bool PeerDirectory::set_paused(const std::string& name, bool is_paused) {
  KnownPeer& peer = peers_.at(name);
  if (peer.is_paused == is_paused) return false;
  peer.is_paused = is_paused;
  set_flag(kPauseNote, name, is_paused);
  return true;
}

peer::PeerConfig PeerDirectory::config_of(const std::string& name) const {
  const KnownPeer& peer = peers_.at(name);
  peer::PeerConfig config{
      .is_paused = peer.is_paused, .keeps_going = settings_->keep_going, .not_before = not_before_};
  if (const auto found = in_file_.find(name); found != in_file_.end()) {
    config.settings = found->second;
  } else if (settings_->dynamic_peers) {
    config.settings = std::make_shared<config::PeerSettings>(settings_->dynamic_peer(name));
  } else {
    auto defaults = std::make_shared<config::PeerSettings>(config::default_peer(name));
    if (peer.was_never_configured) {
      defaults->backlog_limit = kUnconfiguredBacklog;
      defaults->backlog_trim_above = {kUnconfiguredBacklog.bytes * 11 / 10};
    }
    config.settings = std::move(defaults);
    config.is_configured = false;
  }
  return config;
}

peer::ResourceLimits PeerDirectory::resource_limits() const {
  std::size_t usual = 0;
  std::size_t most = 0;
  const auto count = [&](const config::PeerSettings& peer, std::size_t times) {
    if (peer.link.transport != config::Transport::nntp) times *= memory::kBatchConnectionWeight;
    usual += times * peer.max_connections;
    most += times * (peer.tunes_connections ? peer::ConnectionTuner::kMaxConnections
                                            : peer.max_connections);
  };
  for (const auto& peer : settings_->peers) count(*peer, 1);
  if (settings_->dynamic_peers) count(settings_->peer_defaults, peers_.size() - in_file_.size());
  // Few peers ever get tuned connections, so only the bound on memory has to allow for those.
  peer::ResourceLimits limits = peer::ResourceLimits::for_load(peers_.size(), usual);
  limits.connections = most;
  return limits;
}

}  // namespace ringfeed::sender
