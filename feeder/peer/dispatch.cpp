#include "feeder/peer/dispatch.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

bool can_take_more(Connection& connection) {
  return connection.is_ready() && connection.pipeline()->bottleneck() == Bottleneck::nothing;
}

Pipeline* find_emptiest(Connections connections) {
  Pipeline* emptiest = nullptr;
  for (const auto& connection : connections) {
    if (!can_take_more(*connection)) continue;
    Pipeline* pipeline = connection->pipeline();
    if (emptiest == nullptr || pipeline->size() < emptiest->size()) emptiest = pipeline;
  }
  return emptiest;
}

void fill_evenly(Connections connections, PeerQueue& queue, std::size_t max_articles) {
  std::size_t taken = 0;
  while (taken < max_articles && !queue.has_suspect()) {
    Pipeline* emptiest = find_emptiest(connections);
    if (emptiest == nullptr) return;
    // It grows by a quarter at a time, so that a wide window needs few searches.
    const std::size_t more = emptiest->fill(1 + emptiest->size() / 4);
    if (more == 0) return;
    taken += more;
  }
}

}  // namespace

void dispatch(Connections connections, PeerQueue& queue, const config::PeerSettings& settings,
              std::size_t max_articles) {
  bool is_one_kept_for_suspect = false;
  for (const auto& connection : connections) {
    Pipeline* pipeline = connection->pipeline();
    if (pipeline == nullptr || connection->ending()) continue;
    pipeline->send_ready();
    if (!connection->is_ready()) continue;
    if (queue.has_suspect()) {
      if (pipeline->size() == 0 && can_take_more(*connection)) pipeline->take_suspect();
      if (!is_one_kept_for_suspect) {
        is_one_kept_for_suspect = true;
        continue;
      }
    }
    if (!settings.min_queue_connection) max_articles -= pipeline->fill(max_articles);
  }
  if (settings.min_queue_connection) fill_evenly(connections, queue, max_articles);
}

bool can_dispatch(Connections connections, PeerQueue& queue) {
  return std::ranges::any_of(connections, [&](const auto& connection) {
    if (!can_take_more(*connection)) return false;
    return queue.has_suspect() ? connection->pipeline()->size() == 0 : queue.has_next();
  });
}

}  // namespace ringfeed::peer
