// Reads every source of input lines: journals, the funnel file, innd's spill file, innfeed's
// backlog and the inbox. For the process that holds the queue.
#pragma once

#include <memory>

#include "common/io/event_loop.h"
#include "feeder/config/settings.h"
#include "feeder/input/line_sink.h"
#include "feeder/input/survey_hints.h"

namespace ringfeed::input {

class InputReader {
 public:
  // `own_journal` is the path that Channel::journal() gives, or empty with no keeper.
  InputReader(io::EventLoop& loop, std::shared_ptr<const config::Settings> settings,
              const std::string& own_journal, LineSink& sink, SpoolCheck spool_check);
  ~InputReader();

  // Does a millisecond or so of work, and says when to call again at the latest. Call it after
  // every turn of the loop, which it wakes when input arrives.
  Instant step(Instant now);

  void configure(std::shared_ptr<const config::Settings> settings);
  // Call it before the first step too, or the positions in stray journals are forgotten.
  void set_hints(const SurveyHints& hints);
  void reopen_funnel();  // SIGALRM
  void rescan();         // SIGCHLD, or a file is known to have appeared

  // Every source that is known has been read to its present end.
  bool caught_up() const;

  // Some input could not be read at the last try, so being caught up does not cover it.
  bool hindered() const;

  // Our own channel has reached end of file, though its journal may not all be read yet.
  bool channel_ended() const;

  // A newer keeper is journalling, so its worker is waiting for the queue.
  bool successor_waiting() const;

  // Removes the sources whose lines are all durable. Call it after the last commit.
  void tidy();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ringfeed::input
