// Counts the recent reasons for which articles did not get through, in a table of fixed size.
// Replies that differ only in message-ids, numbers or quoted words count as one. It is a plain
// value.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/peer/troubles.h"

namespace ringfeed::peer {

struct Reason {
  Trouble kind = Trouble::none;
  std::string text;           // may quote the peer, raw
  std::uint32_t percent = 0;  // of those that were counted
};

// Whether a reply has any words besides its code and its message-id.
bool gives_reason(std::string_view reply);

class ReasonTally {
 public:
  // All counts are halved when they add up to `span`, so that old reasons fade.
  explicit ReasonTally(std::uint32_t span) : span_(span) {}

  void add(Trouble kind, std::string_view reason);
  void clear();

  Trouble commonest_kind() const;
  // Up to three, the commonest first.
  std::vector<Reason> commonest() const;

 private:
  struct CountedReason {
    std::uint64_t key = 0;
    std::uint32_t count = 0;
    Trouble kind = Trouble::none;
    std::string example;
  };

  std::uint32_t span_;
  std::uint32_t total_ = 0;  // of the counts, those of reasons that have been displaced included
  std::array<CountedReason, 8> reasons_;
};

// Shares out the rejections that have no reason among `samples`, the reasons that the peer gave for
// some others. Returns up to three, the commonest first.
std::vector<Reason> explain_rejections(const std::vector<Reason>& reasons,
                                       const std::vector<Reason>& samples);

}  // namespace ringfeed::peer
