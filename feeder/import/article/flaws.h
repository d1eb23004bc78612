// The flaws for which innd rejects or refuses an article. tests/e2e/import/test_old_news.py
// compares this with a real innd. It keeps no state, so any thread may use it.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <string_view>

#include "common/clock.h"
#include "feeder/import/article/headers.h"

namespace ringfeed::importer {

enum class Flaw : std::uint8_t {
  a_news,
  early_b_news,
  no_path,
  no_from,
  no_subject,
  no_date,
  no_message_id,
  text_beside_id,
  invalid_id,
  b_news_date,
  ctime_date,
  date_without_time,
  unreadable_date,
  unreadable_injection_date,
  repeated_header,
  malformed_header,
  no_empty_line,
  invalid_newsgroups,
  invalid_distribution,
  nul,
  too_old,
  too_large,
  local_distribution,
  count
};

// Who can do something about a flaw.
enum class Remedy { repair, server, none };

struct FlawKind {
  Flaw flaw{};
  std::string_view phrase;  // follows "3 articles"
  Remedy remedy = Remedy::repair;
  std::string_view advice = "--repair mends that";
};

inline constexpr std::array<FlawKind, static_cast<std::size_t>(Flaw::count)> kFlawTable{{
    {Flaw::a_news, "in the format of A News"},
    {Flaw::early_b_news, "in the format of early B News"},
    {Flaw::no_path, "with no Path"},
    {Flaw::no_from, "with no From"},
    {Flaw::no_subject, "with no Subject"},
    {Flaw::no_date, "with no Date"},
    {Flaw::no_message_id, "with no Message-ID"},
    {Flaw::text_beside_id, "with text beside the message-id"},
    {Flaw::invalid_id, "with a message-id of invalid syntax"},
    {Flaw::b_news_date, "with a Date in the form of B News"},
    {Flaw::ctime_date, "with a Date in the form of ctime"},
    {Flaw::date_without_time, "with a Date that has no time"},
    {Flaw::unreadable_date, "with a Date in some other form"},
    {Flaw::unreadable_injection_date, "with an unreadable Injection-Date"},
    {Flaw::repeated_header, "with a required header twice"},
    {Flaw::malformed_header, "with a header that is not 'Name: value'"},
    {Flaw::no_empty_line, "with no empty line after the headers"},
    {Flaw::invalid_newsgroups, "with a malformed Newsgroups"},
    {Flaw::invalid_distribution, "with a malformed Distribution"},
    {Flaw::nul, "with a NUL byte", Remedy::none, "no setting of innd allows that"},
    {Flaw::too_old, "over 10 days old", Remedy::server,
     "the server needs 'artcutoff: 0' in its inn.conf"},
    {Flaw::too_large, "over 1000000 bytes", Remedy::server,
     "the server needs a larger maxartsize in its inn.conf"},
    {Flaw::local_distribution, "with 'Distribution: local'", Remedy::server,
     "the server's ME entry in newsfeeds must not have '!local'"},
}};

static_assert(
    [] {
      for (std::size_t row = 0; row < kFlawTable.size(); ++row) {
        if (static_cast<std::size_t>(kFlawTable[row].flaw) != row) return false;
      }
      return true;
    }(),
    "each flaw needs its row, in the order of the enum");

class Flaws {
 public:
  void add(Flaw flaw) { bits_.set(static_cast<std::size_t>(flaw)); }
  bool has(Flaw flaw) const { return bits_.test(static_cast<std::size_t>(flaw)); }
  bool empty() const { return bits_.none(); }
  bool has_any_for(Remedy remedy) const;
  Flaws without(Flaws other) const {
    other.bits_ = bits_ & ~other.bits_;
    return other;
  }

 private:
  std::bitset<kFlawTable.size()> bits_;
};

// Whether innd demands this header, and only one of it.
bool is_required(const Header& header);

// `headers` are those of `wire`, and `age` is by its date. It never gives a_news, since that format
// has no headers. The flaws whose remedy is the server's hold for an innd with its default
// settings.
Flaws find_flaws(std::string_view wire, const Headers& headers, Duration age);

}  // namespace ringfeed::importer
