// A news server that speaks every transport, misbehaves as often as its habits say, and keeps
// the true record of what it answered.
#pragma once

#include <set>
#include <vector>

#include "feeder/config/settings.h"
#include "tests/sim/world.h"

namespace ringfeed::sim {

struct Site {
  // Odds of one in so many; 0 is never.
  struct Habits {
    std::uint64_t defers = 0;
    std::uint64_t fails_as_a_whole = 0;  // 400 or 480
    std::uint64_t odd_reply = 0;
    std::uint64_t breaks = 0;  // at any byte, in either direction
    std::uint64_t poison = 0;  // articles that always fail, calm or not
  };

  bool is_poison(std::size_t article) const {
    return habits.poison > 0 && article % habits.poison == 3;
  }

  Habits habits;
  bool streams = true;
  bool speaks_v2 = false;
  unsigned wanted_percent = 100;
  Duration reserves_for{};  // an article that it has asked for is refused until it comes
  Duration latency{};
  Instant down_until{};
  unsigned max_connections = 0;
  unsigned connections = 0;

  std::set<std::size_t> accepted;
  std::set<std::size_t> declined;  // for good, and not just because they were reserved
  std::map<std::size_t, Instant> reserved_until;
  std::map<std::size_t, Instant> first_checked;
};

// One connection to a Site.
class Server {
 public:
  Server(World& world, Site& site, const config::LinkSettings& link);
  Server(const Server&) = delete;
  ~Server() { --site_.connections; }

  void receive(std::string_view bytes);

  std::string output;
  bool has_hung_up = false;

 private:
  enum class Expecting { command, takethis, ihave, xbatch, id_list, v2_batch };

  bool step();
  void obey(std::string_view line);
  void take_text(std::string_view text);
  void take_batch(std::string_view batch, bool is_native);
  bool misbehaves(std::string_view id);
  bool wants(std::size_t article);
  bool asks_for(std::size_t article);
  void say(std::string_view line);

  World& world_;
  Site& site_;
  bool needs_login_;
  bool needs_tls_;
  std::string input_;
  Expecting expecting_ = Expecting::command;
  std::string argument_;
};

}  // namespace ringfeed::sim
