#include "feeder/nntp/reply_table.h"

#include <initializer_list>

#include "feeder/nntp/reply.h"

namespace ringfeed::nntp {
namespace {

using enum Command;
using enum Action;
using enum Outcome;

// A set of commands.
class CommandSet {
 public:
  constexpr CommandSet(std::initializer_list<Command> commands) {
    for (const Command command : commands) bits_ |= bit(command);
  }
  static constexpr CommandSet all() {
    CommandSet every = {nothing};
    every.bits_ = ~0U;
    return every;
  }
  constexpr bool has(Command command) const { return (bits_ & bit(command)) != 0; }

 private:
  static constexpr std::uint32_t bit(Command command) { return 1U << static_cast<int>(command); }
  std::uint32_t bits_ = 0;
};

struct CodeRange {
  constexpr CodeRange(int only) : first(only), last(only) {}
  constexpr CodeRange(int from, int to) : first(from), last(to) {}
  int first;
  int last;
};

struct ReplyRule {
  CommandSet commands;
  CodeRange codes;
  Meaning meaning;
};

constexpr CommandSet kAny = CommandSet::all();
constexpr CommandSet kOffers = {check,       takethis,   ihave,   ihave_article, xbatch,
                                xbatch_data, ihave_list, id_list, batch,         batch_data};

// The first row that matches decides, so the commonest come first. A reply that matches no row is
// unexpected. "The 1992 draft" is that of NNTP version 2, which v2.cpp speaks.
constexpr ReplyRule kTable[] = {
    {{takethis}, 239, accepted},
    {{check}, 238, wanted},
    {{check, takethis}, 438, refused},
    {{takethis}, 439, rejected},
    {{check}, 439, refused},  // NNTPRelay
    {{check, takethis, ihave, ihave_article}, 431, deferred},
    {{check, takethis, ihave, ihave_article}, 435, refused},  // old Diablo, even after the body
    {{takethis, ihave_article}, 437, rejected},
    {kOffers, 436, deferred},
    {kOffers, 438, deferred},  // its meaning outside streaming, from the 1992 draft

    {{ihave}, 335, proceed},
    {{ihave_article}, 235, accepted},
    {{xbatch}, 339, proceed},
    {{xbatch_data}, 239, accepted},
    {{ihave_list}, 361, proceed},
    {{id_list}, 265, proceed},
    {{batch}, 363, proceed},
    {{batch_data}, 263, accepted},
    {{batch_data}, 463, error},
    // The peer has read the whole batch, so the two sides are still in step.
    {{xbatch_data, batch_data}, 403, error},
    {{xbatch_data, batch_data}, 437, error},
    {{xbatch_data, batch_data}, 501, error},

    {{greeting}, {200, 201}, proceed},
    {{capabilities}, 101, proceed},
    {{starttls}, 382, proceed},
    {{authinfo_user}, 381, proceed},
    {{authinfo_user, authinfo_pass}, 281, logged_in},
    {{authinfo_user}, {481, 483}, peer_failure},
    {{compress}, 206, proceed},
    {{mode_headfeed}, 250, proceed},
    {{mode_stream}, 203, proceed},
    {{version}, 207, proceed},
    {{option}, 204, proceed},
    {{authinfo_simple}, 350, proceed},
    {{authinfo_simple, credentials}, 250, logged_in},

    {kAny, {0, 199}, ignore},
    {{quit}, {200, kNoCode}, proceed},
    {kAny, 400, peer_failure},
    // innd answers AUTHINFO USER with 502 when it needs no password, and stays usable.
    {{capabilities, authinfo_user, compress, mode_stream, version, option}, {200, 599}, declined},

    {kOffers, 401, peer_failure},         // in the wrong mode
    {kOffers, 439, peer_failure},         // unavailable for now, in the 1992 draft
    {kOffers, {450, 455}, peer_failure},  // login, in the 1992 draft
    {kOffers, {480, 483}, peer_failure},  // login or encryption
    {{xbatch}, 500, peer_failure},        // no article has been named yet
    {{xbatch}, 502, peer_failure},
    {{ihave_list, batch}, {500, 599}, peer_failure},
    {kOffers, 403, fatal_error},
    {kOffers, 502, fatal_error},
    {{check, ihave, ihave_article, xbatch}, {500, 599}, error},
    // A peer that did not understand TAKETHIS goes on to read the article as commands.
    {kOffers, {500, 599}, fatal_error},
    {kOffers, {200, 499}, unexpected},
    {kAny, {400, 599}, peer_failure},
};

}  // namespace

Meaning meaning_of(Command command, int code) {
  for (const ReplyRule& row : kTable) {
    if (code >= row.codes.first && code <= row.codes.last && row.commands.has(command)) {
      return row.meaning;
    }
  }
  return unexpected;
}

}  // namespace ringfeed::nntp
