// Holds back a peer that changes the queue faster than the changes can be written.
//
// A retry or an article that is set aside is a row of its own in the store, and costs far more than
// any other outcome. While the queue is behind, a peer may add or remove only so many rows for each
// commit, and takes no articles once it is past that. The replies to offers that were already made
// still count, and are paid off by later commits.
// A peer that makes few rows is thus never held. A commit that fails counts too, so that on a full
// disk a peer can still send the backlog that frees the space.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ringfeed::peer {

class RowAllowance {
 public:
  void record_row() { ++rows_; }

  // The arguments are those that queue::Queue gives. Only this call changes is_spent().
  void update(bool is_behind, std::uint64_t commits_tried) {
    rows_ = is_behind ? rows_ - std::min(rows_, (commits_tried - commits_) * kRowsPerCommit) : 0;
    commits_ = commits_tried;
    is_spent_ = rows_ > kRowsPerCommit;
  }
  bool is_spent() const { return is_spent_; }

 private:
  static constexpr std::uint64_t kRowsPerCommit = 1024;

  std::uint64_t rows_ = 0;
  std::uint64_t commits_ = 0;
  bool is_spent_ = false;
};

}  // namespace ringfeed::peer
