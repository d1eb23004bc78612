// The edits of the queue. A running feeder makes them on request; otherwise ringfeedctl does.
#pragma once

#include <cstdint>
#include <string>

#include "feeder/control/protocol.h"

namespace ringfeed::queue {
class Store;
}

namespace ringfeed::control {

class QueueEdit {
 public:
  // For requeue, drop and drop_aside.
  explicit QueueEdit(Request request) : request_(std::move(request)) {}

  // Whether the store holds an article of this peer's that the edit would touch.
  Result<bool> concerns(queue::Store& store, const std::string& peer) const;

  // Returns how many articles of the backlog it dropped. Those set aside had their outcome already.
  Result<std::uint64_t> apply(queue::Store& store, const std::string& peer);

  // What all the calls did. It is an error if the request named an article that none found.
  Response summary() const;

 private:
  Request request_;
  std::uint64_t touched_ = 0;
};

std::string count_of_articles(std::uint64_t count);
std::string compaction_summary(std::uint64_t bytes_before, std::uint64_t bytes_after);

}  // namespace ringfeed::control
