#include "tools/ctl/export/unread_input.h"

#include <set>

#include "common/text.h"
#include "feeder/input/lines/parse.h"
#include "feeder/sharing/survey.h"
#include "feeder/spool/location.h"

namespace ringfeed::ctl {

Result<> UnreadInput::read() {
  auto loop = io::EventLoop::create(io::Backend::epoll);
  if (!loop) return loop.error();
  loop_ = std::move(*loop);
  // A funnel file that innd still writes stays as it is, and innfeed reads it for itself. Any other
  // counts as a former one.
  auto settings = std::make_shared<config::Settings>(target_.settings);
  settings->input_file.clear();
  input_.emplace(
      *loop_, settings, "", static_cast<LineSink&>(*this),
      [this](const input::Line& line) { return input::is_in_spool(exporter_.reader(), line); });
  input_->set_hints(sharing::survey(*settings, sharing::ClaimJournals::yes).hints);

  constexpr Duration kStallTimeout = 15s;
  for (Instant deadline = clock_now() + kStallTimeout; clock_now() < deadline;) {
    const std::uint64_t tickets_before = tickets_;
    const Instant next = input_->step(clock_now());
    if (!exported_ || (input_->caught_up() && !input_->has_unreadable_source())) return exported_;
    if (tickets_ != tickets_before) deadline = clock_now() + kStallTimeout;
    loop_->run_once(std::min(next, deadline));
  }
  return Error{"the files of input cannot be read to their end"};
}

void UnreadInput::admit(const input::Line& line) {
  std::string_view list = line.peers;
  std::set<std::string> peers;
  for (std::string_view name = take_word(list); !name.empty(); name = take_word(list)) {
    if (input::is_peer_name(name)) peers.emplace(name);
  }
  if (line.peers.empty()) {
    for (const auto& peer : target_.settings.peers) peers.insert(peer->name);
  }
  std::string location;
  spool::pack_location(line.location, location);
  const queue::Entry entry{
      .location = location, .message_id = line.message_id, .unrouted = line.peers.empty()};
  for (const std::string& peer : peers) {
    if (exported_) exported_ = exporter_.add(peer, entry);
  }
}

void UnreadInput::save_note(const std::string& key, std::string value) {
  notes_[key] = std::move(value);
}

Result<> UnreadInput::forget(queue::Store& store) {
  if (auto saved = store.apply({.notes = notes_}); !saved) return saved;
  safe_ = true;
  input_->remove_finished_sources();
  return {};
}

}  // namespace ringfeed::ctl
