#include "tests/sim/network.h"

#include <optional>

namespace ringfeed::sim {
namespace {

class Link final : public net::Link {
 public:
  Link(World& world, Site& site, const config::LinkSettings& settings, net::LinkEvents& events)
      : world_(world), site_(site), events_(events) {
    later(site_.latency, [this, settings] {
      if (is_down()) return close("connection refused");
      server_.emplace(world_, site_, settings);
      events_.on_open("simulated");
      pass_replies();
    });
  }

  Outbox& outbox() override { return outbox_; }
  std::size_t unsent() const override { return outbox_.size(); }
  std::uint64_t acknowledged(std::uint64_t bytes) override {
    return std::min(bytes, outbox_.consumed());
  }
  void start_deflate(std::string_view /*already_received*/) override {}
  void start_tls() override {
    later(site_.latency, [this] { events_.on_secured(); });
  }

  void flush() override {
    if (std::exchange(is_sending_, true)) return;
    later(world_.up_to(200us), [this] { send_some(); });
  }

 private:
  bool is_down() const { return !world_.is_calm && world_.now() < site_.down_until; }

  void later(Duration delay, const std::function<void()>& event) {
    world_.at(world_.now() + delay, [alive = std::weak_ptr(alive_), event] {
      if (!alive.expired()) event();
    });
  }

  void close(std::string_view reason) {
    alive_.reset();
    events_.on_closed(reason);
  }

  // Either ends the link, or leaves it silent for good.
  bool breaks() {
    if (!world_.injects_fault(site_.habits.breaks)) return false;
    world_.one_in(4) ? alive_.reset() : close("connection reset");
    return true;
  }

  void send_some() {
    for (std::size_t pieces = 1 + world_.below(100); pieces > 0 && !outbox_.empty(); --pieces) {
      std::string_view piece = outbox_.front();
      if (world_.one_in(8)) piece = piece.substr(0, 1 + world_.below(piece.size()));
      server_->receive(piece);
      outbox_.consume(piece.size());
    }
    if (breaks()) return;
    pass_replies();
    is_sending_ = false;
    if (!outbox_.empty()) flush();
    events_.on_sent();
  }

  void pass_replies() {
    if (is_down() && !server_->has_hung_up) {
      server_->output += "400 shutting down\r\n";
      server_->has_hung_up = true;
    }
    const std::string bytes = std::exchange(server_->output, {});
    const std::size_t cut = world_.below(bytes.size() + 1);
    for (const std::string& piece : {bytes.substr(0, cut), bytes.substr(cut)}) {
      later(site_.latency, [this, piece] {
        if (!piece.empty() && !breaks()) events_.on_received(piece);
      });
    }
    if (server_->has_hung_up) later(site_.latency, [this] { close("closed by the peer"); });
  }

  World& world_;
  Site& site_;
  net::LinkEvents& events_;
  std::optional<Server> server_;
  Outbox outbox_;
  bool is_sending_ = false;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace

std::unique_ptr<net::Link> Network::open(const config::PeerSettings& peer,
                                         net::LinkEvents& events) {
  return std::make_unique<Link>(world_, sites_.at(peer.name), peer.link, events);
}

}  // namespace ringfeed::sim
