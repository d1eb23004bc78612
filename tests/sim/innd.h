// Writes lines as innd does, and starts and restarts the feeder.
//
// When innd is behind, its writes to the channel end at any byte, and the rest stays in its buffer.
// A flush gives that rest to a new feeder, a reload or the S flag moves it to the spill file, and
// the death of the feeder drops it. With a funnel file, a service manager runs the feeder instead.
#pragma once

#include <deque>

#include "tests/sim/feeder/keeper.h"

namespace ringfeed::sim {

class Innd {
 public:
  Innd(Installation& installation, std::vector<std::string> peers);

  void start();
  // For a power cut or the end of the run. It starts no feeder until start() is called again.
  void stop();

  void write_lines(std::size_t count);
  // Flushes, reloads, spills or rotates the funnel file, or the operator stops the feeder.
  void disturb();
  // Kills one or all of the processes of some feeder.
  void kill_feeder();
  // Whether one feeder runs, with nothing left to write to it.
  bool is_settled() const { return buffer_.empty() && channels_.size() <= 1; }

 private:
  struct BufferedLine {
    std::size_t article = 0;
    std::string rest;
    bool is_begun = false;
  };
  struct Channel {
    Fd read_end;
    Fd write_end;
    std::shared_ptr<Keeper> keeper;
    std::vector<std::pair<std::size_t, std::size_t>> writes;  // of an article, and how many bytes
  };

  bool has_funnel() const { return !funnel_path_.empty(); }
  BufferedLine make_line();
  void write_to_channel();
  void write_to_file(int fd, Oracle::Medium medium);
  void spill();
  void drop_buffer();
  void start_keeper();
  void close_channel();
  void leave_channel(Channel& channel, bool was_killed);
  void start_service();
  void rotate_funnel();

  Installation& installation_;
  World& world_ = installation_.world;
  Oracle& oracle_ = installation_.oracle;
  const std::vector<std::string> peers_;
  const std::string funnel_path_ = installation_.settings->input_file;

  const bool is_often_behind_ = world_.one_in(2);
  const bool uses_pipe_ = world_.one_in(5);
  const std::uint64_t unrouted_odds_ = world_.one_of({0, 0, 1, 4});
  // Long lines make the journal go on to further segments.
  const std::size_t padding_ = world_.one_in(60) ? 50'000 : 0;

  bool is_running_ = false;
  std::deque<BufferedLine> buffer_;
  // A channel that takes anything takes more than one line, so no line is cut twice, and the line
  // that follows a head in the same channel is whole.
  bool must_write_whole_line_ = false;
  bool is_write_due_ = false;
  Instant last_fork_{};
  std::list<Channel> channels_;
  Channel* channel_ = nullptr;  // the one that is being written

  std::shared_ptr<Worker> service_;
  Fd funnel_;
  std::optional<std::size_t> first_in_funnel_;
  unsigned rotations_ = 0;
  bool is_rotating_ = false;
};

}  // namespace ringfeed::sim
