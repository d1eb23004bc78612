// Counts the flaws and the repairs of the articles that --send reads, and the newsgroups that
// they are in, and words the result. This is a plain value.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "feeder/import/relay.h"

namespace ringfeed::importer {

class FlawTally {
 public:
  explicit FlawTally(Repair repair) : repair_(repair) {}

  // The article may have nothing but its flaws, if it was rejected here.
  void add(const RelayedArticle& article, std::string_view place);
  void add_newsgroups(const RelayedArticle& article);

  // A line for each kind of flaw, with a count, an example and what to do. Those that depend on the
  // server's settings are only guesses, and can be left out.
  enum class Guesses { included, left_out };
  std::string warnings(Guesses guesses) const;

  // These have a line for each kind of repair, and for each newsgroup.
  std::string repairs() const;
  std::string newsgroups() const;

 private:
  struct FlawCount {
    std::uint64_t left = 0;
    std::uint64_t repaired = 0;
    std::string example;
  };

  Repair repair_;
  std::array<FlawCount, kFlawTable.size()> counts_;
  std::map<std::string, std::uint64_t, std::less<>> newsgroups_;
  bool has_unlisted_groups_ = false;
};

}  // namespace ringfeed::importer
