#include "feeder/nntp/outcome.h"

#include <initializer_list>

#include "feeder/nntp/reply.h"

namespace ringfeed::nntp {
namespace {

using enum Command;
using enum Outcome;

class Commands {
 public:
  constexpr Commands(std::initializer_list<Command> commands) {
    for (const Command command : commands) bits_ |= bit(command);
  }
  static constexpr Commands all() {
    Commands every = {nothing};
    every.bits_ = ~0U;
    return every;
  }
  constexpr bool has(Command command) const { return (bits_ & bit(command)) != 0; }

 private:
  static constexpr std::uint32_t bit(Command command) { return 1U << static_cast<int>(command); }
  std::uint32_t bits_ = 0;
};

struct Codes {
  constexpr Codes(int only) : first(only), last(only) {}
  constexpr Codes(int from, int to) : first(from), last(to) {}
  int first;
  int last;
};

struct Row {
  Commands commands;
  Codes codes;
  Outcome outcome;
};

constexpr Commands kAny = Commands::all();
constexpr Commands kOffers = {check,       takethis,   ihave,   ihave_article, xbatch,
                              xbatch_data, ihave_list, id_list, batch,         batch_data};

// The first row that fits decides, so the busiest come first. With no row, a reply is unfit.
constexpr Row kTable[] = {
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

    {kAny, {0, 199}, remark},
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
    {kOffers, {200, 499}, unfit},
    {kAny, {400, 599}, peer_failure},
};

}  // namespace

Outcome outcome_of(Command command, int code) {
  for (const Row& row : kTable) {
    if (code >= row.codes.first && code <= row.codes.last && row.commands.has(command)) {
      return row.outcome;
    }
  }
  return unfit;
}

std::string_view name_of(Command command) {
  switch (command) {
    case nothing:
      return "no command";
    case greeting:
      return "connecting";
    case capabilities:
      return "CAPABILITIES";
    case starttls:
      return "STARTTLS";
    case authinfo_user:
      return "AUTHINFO USER";
    case authinfo_pass:
      return "AUTHINFO PASS";
    case compress:
      return "COMPRESS DEFLATE";
    case mode_headfeed:
      return "MODE HEADFEED";
    case mode_stream:
      return "MODE STREAM";
    case check:
      return "CHECK";
    case takethis:
      return "TAKETHIS";
    case ihave:
    case ihave_list:
      return "IHAVE";
    case ihave_article:
      return "an article";
    case xbatch:
      return "XBATCH";
    case xbatch_data:
    case batch_data:
      return "a batch";
    case version:
      return "VERSION";
    case option:
      return "OPTION BATCH";
    case authinfo_simple:
    case credentials:
      return "AUTHINFO SIMPLE";
    case id_list:
      return "a list of message-ids";
    case batch:
      return "BATCH";
    case quit:
      return "QUIT";
  }
  return {};
}

}  // namespace ringfeed::nntp
