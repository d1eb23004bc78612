#include "feeder/sender/peer_registry.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/config/layout.h"
#include "feeder/config/load.h"
#include "feeder/spool/paths.h"

namespace ringfeed::sender {
namespace {

// The bounds on what is kept for names that the configuration has never had. A peer that was
// configured once may be missing by mistake, so its backlog has no bound.
constexpr std::size_t kMaxUnconfigured = 1000;
constexpr ByteSize kUnconfiguredBacklog{256 * kMiB};

// A pause is stored, as innd restarts its feeder at times that the operator does not choose.
constexpr std::string_view kPauseNote = "paused/";
constexpr std::string_view kNeverConfiguredNote = "never-configured/";
constexpr const char* kConfiguredNote = "configured";

constexpr Duration kPauseAfterFailedLoad = 1s;

spool::Paths paths_of(const config::Settings& settings) {
  return spool::paths_of(settings, config::Layout(settings));
}

std::uint64_t count_for(queue::PeerId peer, const queue::Arrivals& arrivals) {
  std::uint64_t count = 0;
  for (const auto& arrival : arrivals) {
    for (const auto& recipient : arrival->recipients)
      count += recipient.peer == peer ? recipient.slots.count() : 0;
  }
  return count;
}

}  // namespace

PeerRegistry::PeerRegistry(std::shared_ptr<queue::Queue> queue, const queue::Summary& contents,
                           LastRun last_run, report::ArticleLog& article_log,
                           std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)),
      last_run_(std::move(last_run)),
      article_log_(article_log),
      end_(contents.next),
      loader_(queue_, std::move(mailbox)) {
  for (const queue::PeerRecord& record : contents.peers) {
    members_[record.name] = {.id = record.id, .first_record = record};
    ids_in_use_.resize(std::max<std::size_t>(ids_in_use_.size(), number(record.id) + 1));
    ids_in_use_[number(record.id)] = true;
  }
  for (const auto& [key, value] : contents.notes) {
    if (key == kConfiguredNote) configured_names_ = value;
    if (key.starts_with(kPauseNote)) enrol(key.substr(kPauseNote.size()))->second.is_paused = true;
    if (!key.starts_with(kNeverConfiguredNote)) continue;
    if (const auto found = members_.find(key.substr(kNeverConfiguredNote.size()));
        found != members_.end()) {
      found->second.was_never_configured = true;
    } else {
      queue_->submit({.notes = {{key, ""}}});
    }
  }
}

bool PeerRegistry::owns_note(std::string_view key) {
  return key.starts_with(kPauseNote) || key.starts_with(kNeverConfiguredNote) ||
         key == kConfiguredNote;
}

Result<> PeerRegistry::configure(std::shared_ptr<const config::Settings> settings) {
  const bool same_spool = settings_ && paths_of(*settings) == paths_of(*settings_) &&
                          settings->max_article_size == settings_->max_article_size &&
                          settings->io_backend == settings_->io_backend;
  const auto uring =
      settings->io_backend == io::Backend::epoll ? spool::Uring::no : spool::Uring::yes;
  auto spool = same_spool
                   ? spool_
                   : spool::Spool::open(paths_of(*settings), settings->max_article_size, uring);
  if (!settings_ || settings->threads != settings_->threads ||
      settings->io_backend != settings_->io_backend) {
    if (auto started = start_lanes(*settings, spool); !started) return started;
  } else if (!same_spool) {
    for (const auto& lane : lanes_) {
      lane->post([spool](SenderState& workshop) { workshop.articles.use(spool); });
    }
  }
  if (!settings_) not_before_ = clock_now() + settings->initial_sleep;
  spool_ = std::move(spool);
  settings_ = std::move(settings);

  in_file_.clear();
  for (const auto& peer : settings_->peers) in_file_[peer->name] = peer;
  remember_configured();
  share_memory();
  for (auto& [name, member] : members_) {
    // Only a peer that is not feeding can be measured.
    if (member.is_seated && needs_measuring(name, member) && !member.is_measured) unseat(member);
    send_orders(name, member);
    start(name, member);
  }
  return {};
}

void PeerRegistry::remember_configured() {
  std::string names;
  for (const auto& peer : settings_->peers) names += peer->name + ' ';
  if (!names.empty() && names != configured_names_) {
    configured_names_ = names;
    queue_->submit({.notes = {{kConfiguredNote, names}}});
  }
  configured_.clear();
  std::string_view rest = configured_names_;
  for (std::string_view name = take_word(rest); !name.empty(); name = take_word(rest)) {
    configured_.push_back(enrol(name)->second.id);
  }
  for (auto& [name, member] : members_) {
    if (member.was_never_configured && (settings_->dynamic_peers || in_file_.contains(name))) {
      member.was_never_configured = false;
      queue_->submit({.notes = {{std::string(kNeverConfiguredNote) + name, ""}}});
    }
  }
}

Result<> PeerRegistry::start_lanes(const config::Settings& settings,
                                   const std::shared_ptr<spool::Spool>& spool) {
  std::vector<std::unique_ptr<SenderThread>> lanes;
  for (io::Backend backend = settings.io_backend; lanes.size() < std::max(settings.threads, 1U);) {
    auto lane = SenderThread::start(backend, queue_, spool, article_log_);
    if (!lane) return lane.error();
    if ((*lane)->backend() == io::Backend::epoll) backend = io::Backend::epoll;
    lanes.push_back(std::move(*lane));
  }
  // Peers change lanes by way of the store.
  for (auto& [name, member] : members_) unseat(member);
  lanes_ = std::move(lanes);
  io_backend_ = lanes_.front()->backend() == io::Backend::uring ? "uring" : "epoll";
  return {};
}

PeerRegistry::Members::iterator PeerRegistry::enrol(std::string_view name) {
  const auto [place, is_new] = members_.try_emplace(std::string(name));
  if (!is_new) return place;
  const std::size_t id =
      std::find(ids_in_use_.begin(), ids_in_use_.end(), false) - ids_in_use_.begin();
  ids_in_use_.resize(std::max(ids_in_use_.size(), id + 1));
  ids_in_use_[id] = true;
  place->second.id = static_cast<queue::PeerId>(id);
  place->second.first_record = {.id = place->second.id};
  queue_->submit({.new_peers = {{place->second.id, place->first}}});
  return place;
}

std::optional<queue::PeerId> PeerRegistry::find_or_add(std::string_view name) {
  if (const auto known = members_.find(name); known != members_.end()) return known->second.id;
  if (!settings_->dynamic_peers && members_.size() >= in_file_.size() + kMaxUnconfigured) {
    return std::nullopt;
  }
  auto& [own_name, member] = *enrol(name);
  if (settings_->dynamic_peers) {
    log::notice("ME unconfigured peer {} added", name);
    share_memory();
  } else {
    log::warning("ME unconfigured peer {}: its articles are kept until it is added to {}", name,
                 settings_->config_file);
    member.was_never_configured = true;
    queue_->submit({.notes = {{std::string(kNeverConfiguredNote) + own_name, "1"}}});
  }
  start(own_name, member);
  return member.id;
}

peer::PeerConfig PeerRegistry::orders_for(const std::string& name, const Member& member) const {
  peer::PeerConfig orders{.is_paused = member.is_paused, .not_before = not_before_};
  if (const auto found = in_file_.find(name); found != in_file_.end()) {
    orders.settings = found->second;
  } else if (settings_->dynamic_peers) {
    orders.settings = std::make_shared<config::PeerSettings>(settings_->dynamic_peer(name));
  } else {
    auto kept = std::make_shared<config::PeerSettings>(config::default_peer(name));
    if (member.was_never_configured) {
      kept->backlog_limit = kUnconfiguredBacklog;
      kept->backlog_trim_above = {kUnconfiguredBacklog.bytes * 11 / 10};
    }
    orders.settings = std::move(kept);
    orders.is_configured = false;
  }
  return orders;
}

void PeerRegistry::send_orders(const std::string& name, const Member& member) {
  if (!member.is_seated) return;
  lane_of(member).post([id = member.id, orders = orders_for(name, member)](SenderState& workshop) {
    workshop.scheduler.find(id)->configure(orders);
  });
}

void PeerRegistry::share_memory() {
  std::size_t connections = 0;
  for (const auto& peer : settings_->peers) connections += peer->max_connections;
  if (settings_->dynamic_peers) {
    connections += (members_.size() - in_file_.size()) * settings_->peer_defaults.max_connections;
  }
  const auto shares = peer::ResourceLimits::for_load(members_.size(), connections);
  for (const auto& lane : lanes_) {
    lane->post(
        [settings = settings_, shares](SenderState& shop) { shop.configure(*settings, shares); });
  }
}

bool PeerRegistry::needs_measuring(const std::string& name, const Member& member) const {
  return orders_for(name, member).settings->backlog_limit.bytes > 0;
}

// At its first start a peer needs no commit, so a full disk does not keep the feeder from starting.
void PeerRegistry::start(const std::string& name, Member& member) {
  if (member.is_seated || member.load) return;
  if (const auto record = std::exchange(member.first_record, std::nullopt)) {
    member.status = {
        .name = name,
        .backlog = record->totals.waiting + record->totals.retrying,
        .retrying = record->totals.retrying,
        .aside = record->totals.aside,
        .last_progress = clock_now(),
        .reserved_until = last_run_.reserved_until(*orders_for(name, member).settings)};
    const bool measure = needs_measuring(name, member);
    if (!measure || member.status.backlog == 0) {
      const auto size = measure ? std::optional(ByteSize()) : std::nullopt;
      return seat(name, member, {{.record = *record, .end = end_, .backlog_size = size}});
    }
  }
  load(name, member);
}

void PeerRegistry::load(const std::string& name, Member& member, std::function<void()> done) {
  if (!done) done = [] {};
  if (member.suspensions > 0 || is_winding_down_) return done();
  waiting_for_seat_[member.id] = &member;
  member.status.state = peer::PeerState::connecting;
  member.status.connections.clear();
  member.status.limit = "the backlog is being read from disk";
  member.load = ++loads_;
  loader_.load(
      member.id, needs_measuring(name, member),
      [this, name, &member, number = loads_, done](Result<StartStateLoader::Loaded> loaded) {
        if (member.load != number || is_winding_down_) return done();
        member.load.reset();
        if (!loaded) {
          next_load_ = clock_now() + kPauseAfterFailedLoad;
          if (load_log_throttle_.allows(clock_now())) {
            log::error("{} waits for the queue: {}", name, loaded.error().message);
          }
        } else if (needs_measuring(name, member) && !loaded->origin.backlog_size) {
          return load(name, member, done);
        } else {
          seat(name, member, std::move(*loaded));
        }
        done();
      });
}

void PeerRegistry::seat(const std::string& name, Member& member, StartStateLoader::Loaded loaded) {
  member.is_seated = true;
  member.is_measured = loaded.origin.backlog_size.has_value();
  waiting_for_seat_.erase(member.id);
  loaded.origin.counters = member.status.counters;
  // These are counted again as the peer receives them.
  loaded.origin.counters.received -= count_for(member.id, loaded.arrivals);
  loaded.origin.reservations = {member.status.reserved_until,
                                input_has_caught_up_ ? end_ : queue::kEndOfQueue};
  lane_of(member).post(
      [loaded = std::move(loaded), orders = orders_for(name, member)](SenderState& workshop) {
        const queue::PeerId id = loaded.origin.record.id;
        workshop.scheduler.add(loaded.origin, orders);
        for (const auto& arrival : loaded.arrivals) {
          for (const auto& recipient : arrival->recipients) {
            if (recipient.peer == id)
              workshop.scheduler.find(id)->receive(*arrival, recipient.slots);
          }
        }
      });
}

void PeerRegistry::unseat(Member& member) {
  member.load.reset();
  if (!std::exchange(member.is_seated, false)) return;
  waiting_for_seat_[member.id] = &member;
  lane_of(member).call([&member](SenderState& workshop) {
    peer::Peer& peer = *workshop.scheduler.find(member.id);
    member.status = peer.status();
    peer.cut_connections();
    member.status.reserved_until = peer.status().reserved_until;
    workshop.scheduler.remove(member.id);
    workshop.ledger.submit();
  });
}

void PeerRegistry::deliver(queue::Arrivals arrivals) {
  end_ = arrivals.back()->end();
  loader_.remember(arrivals);
  for (const auto& [id, member] : waiting_for_seat_) {
    const std::uint64_t count = count_for(id, arrivals);
    member->status.counters.received += count;
    member->status.backlog += count;
  }
  const auto shared = std::make_shared<const queue::Arrivals>(std::move(arrivals));
  for (const auto& lane : lanes_) {
    lane->post([shared](SenderState& workshop) {
      for (const auto& arrival : *shared) workshop.scheduler.receive(*arrival);
    });
  }
}

void PeerRegistry::note_input_caught_up() {
  if (std::exchange(input_has_caught_up_, true)) return;
  for (const auto& lane : lanes_) {
    lane->post([end = end_](SenderState& workshop) {
      workshop.scheduler.for_each([end](peer::Peer& peer) { peer.note_input_caught_up(end); });
    });
  }
}

Instant PeerRegistry::step(Instant now) {
  loader_.forget_stored();
  const std::set<queue::PeerId> salvaged = queue_->take_salvaged_peers();
  if (salvaged.empty() && now < next_load_) return next_load_;
  next_load_ = kNever;
  for (auto& [name, member] : members_) {
    if (salvaged.contains(member.id)) unseat(member);
    start(name, member);
  }
  return kNever;
}

Result<> PeerRegistry::for_named(const std::string& name,
                                 const std::function<void(const std::string&, Member&)>& act) {
  if (!name.empty() && !members_.contains(name))
    return Error{"there is no peer " + name, ErrorKind::not_found};
  for (auto& [own_name, member] : members_) {
    if (name.empty() || name == own_name) act(own_name, member);
  }
  return {};
}

Result<> PeerRegistry::set_paused(const std::string& name, bool paused) {
  return for_named(name, [&](const std::string& own_name, Member& member) {
    if (std::exchange(member.is_paused, paused) == paused) return;
    queue_->submit({.notes = {{std::string(kPauseNote) + own_name, paused ? "1" : ""}}});
    log::notice("{} {} by the operator", own_name, paused ? "paused" : "resumed");
    send_orders(own_name, member);
  });
}

Result<> PeerRegistry::retry_now(const std::string& name) {
  return for_named(name, [&](const std::string&, Member& member) {
    if (!member.is_seated) return;
    lane_of(member).post(
        [id = member.id](SenderState& shop) { shop.scheduler.find(id)->retry_now(); });
  });
}

Result<std::vector<std::string>> PeerRegistry::names(const std::string& name) {
  std::vector<std::string> names;
  const Result<> found =
      for_named(name, [&](const std::string& own_name, Member&) { names.push_back(own_name); });
  if (!found) return found.error();
  return names;
}

void PeerRegistry::submit_changes() {
  for (const auto& lane : lanes_)
    lane->call([](SenderState& workshop) { workshop.ledger.submit(); });
}

queue::PeerId PeerRegistry::suspend(const std::string& name) {
  Member& member = members_.at(name);
  ++member.suspensions;
  unseat(member);
  member.status.connections.clear();
  member.status.limit = "its queue is being edited";
  return member.id;
}

void PeerRegistry::resume(const std::string& name, std::uint64_t dropped,
                          std::function<void()> done) {
  Member& member = members_.at(name);
  RINGFEED_ASSERT(member.suspensions > 0);
  --member.suspensions;
  member.status.counters.dropped += dropped;
  load(name, member, std::move(done));
}

void PeerRegistry::wind_down() {
  is_winding_down_ = true;
  for (const auto& lane : lanes_) {
    lane->post([](SenderState& workshop) {
      workshop.scheduler.for_each([](peer::Peer& peer) { peer.wind_down(); });
    });
  }
}

std::optional<std::size_t> PeerRegistry::in_progress() {
  std::optional<std::size_t> total;
  for (const auto& lane : lanes_) {
    lane->call([&](SenderState& workshop) {
      workshop.scheduler.for_each([&](peer::Peer& peer) {
        if (peer.has_connections()) total = total.value_or(0) + peer.in_progress();
      });
    });
  }
  return total;
}

void PeerRegistry::stop() {
  is_winding_down_ = true;
  for (auto& [name, member] : members_) unseat(member);
  lanes_.clear();
}

std::vector<peer::PeerStatus> PeerRegistry::statuses() {
  std::vector<peer::PeerStatus> all;
  for (const auto& [name, member] : members_) {
    if (!member.is_seated) all.push_back(member.status);
  }
  for (const auto& lane : lanes_) {
    lane->call([&](SenderState& workshop) {
      workshop.scheduler.for_each([&](peer::Peer& peer) { all.push_back(peer.status()); });
    });
  }
  // A peer that was taken out of the configuration is shown only while it has articles to tell of.
  std::erase_if(all, [](const peer::PeerStatus& status) {
    const peer::Counters& counters = status.counters;
    return status.state == peer::PeerState::unconfigured &&
           status.backlog + status.aside + counters.received + counters.unspooled == 0;
  });
  std::sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.name < b.name; });
  return all;
}

}  // namespace ringfeed::sender
