// Leaves out the optional commands that make a peer fail, and tries them again later.
//
// A failed handshake may name a doubtful command. Once the peer's other addresses have failed too,
// the next connection goes without it. A peer that is merely in trouble looks just the same, so
// nothing is left out for good. If the connection fails even so, with no new doubtful command, all
// commands are restored. If it works, they are tried again after a wait that grows with each such
// trial.
#pragma once

#include <optional>

#include "common/clock.h"
#include "feeder/config/settings.h"
#include "feeder/nntp/optional_command.h"

namespace ringfeed::peer {

class CommandFallback {
 public:
  const nntp::OptionalCommands& omitted() const { return omitted_; }

  // A connection has failed before any offer was answered, `wasted` after it was opened.
  void record_doubtful(nntp::OptionalCommand command, Duration wasted);

  void dismiss_doubtful() { doubtful_.reset(); }

  // For when every address has failed. Leaves out the doubtful command and returns it, if there is
  // one.
  std::optional<nntp::OptionalCommand> omit_doubtful(Instant now);

  // A connection that went without `omitted` has had an offer answered.
  void record_success(const nntp::OptionalCommands& omitted);

  // Leaving commands out has not helped.
  void restore() { omitted_.clear(); }

  // A trial is an attempt with all commands again. This says when start_trial() is due.
  Instant next_trial() const { return omitted_.empty() ? kNever : next_trial_; }
  void start_trial();
  void make_trial_due() { next_trial_ = {}; }

  // Whether the feed is the worse for what is left out, so that a trial is worth a new connection.
  bool degrades(const config::LinkSettings& link) const;

 private:
  nntp::OptionalCommands omitted_;
  std::optional<nntp::OptionalCommand> doubtful_;
  Duration wasted_{};     // by the connection that named the doubtful command
  Duration last_wait_{};  // before the latest trial; zero if the peer has taken all commands since
  Duration wait_{};
  Instant next_trial_{};
};

}  // namespace ringfeed::peer
