#include "tests/sim/innd.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <array>

#include "tests/sim/spool.h"

namespace ringfeed::sim {
namespace {

// Enough for the old feeder to stop, and for the new one to start and connect.
constexpr Duration kRestartTime = 5s;

Fd open_to_append(const std::string& path) {
  return must(open_file(path, O_WRONLY | O_APPEND | O_CREAT));
}

}  // namespace

Innd::Innd(Installation& installation, std::vector<std::string> peers)
    : installation_(installation), peers_(std::move(peers)) {
  if (has_funnel()) funnel_ = open_to_append(funnel_path_);
}

void Innd::start() {
  is_running_ = true;
  has_funnel() ? start_service() : start_keeper();
}

void Innd::stop() {
  is_running_ = false;
  drop_buffer();
}

Innd::BufferedLine Innd::make_line() {
  std::vector<std::string> named;
  if (!world_.one_in(unrouted_odds_)) {
    for (const std::string& peer : peers_) {
      if (peer != kFirstPeer && world_.one_in(3)) continue;
      named.insert(world_.one_in(2) ? named.begin() : named.end(), peer);
    }
  }
  const std::size_t article = oracle_.add_line({named.begin(), named.end()});
  std::string text = token_of(article) + ' ' + id_of(article);
  for (const std::string& peer : named) text += ' ' + peer;
  return {article, text + std::string(padding_, ' ') + '\n'};
}

void Innd::write_lines(std::size_t count) {
  if (!is_running_) return;
  while (count-- > 0) buffer_.push_back(make_line());
  has_funnel() ? write_to_file(funnel_.get(), Oracle::Medium::funnel) : write_to_channel();
}

void Innd::write_to_channel() {
  if (channel_ == nullptr || buffer_.empty()) return;
  std::string bytes;
  for (auto line = buffer_.begin(); line != buffer_.end() && bytes.size() < 256 * kKiB; ++line) {
    bytes += line->rest;
  }
  // Half of the cuts fall among the names of the last line.
  if (is_often_behind_ && world_.injects_fault(2)) {
    const std::size_t left_out = 1 + world_.below(world_.one_in(2) ? 20 : bytes.size());
    const std::size_t first = must_write_whole_line_ ? buffer_.front().rest.size() : 0;
    bytes.resize(std::max(bytes.size() - std::min(left_out, bytes.size()), first));
  }
  const int fd = channel_->write_end.get();
  const ssize_t count = uses_pipe_ ? ::write(fd, bytes.data(), bytes.size())
                                   : ::send(fd, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (count < 0 && errno == EPIPE) return spill();
  installation_.machine.threads.record_change();

  for (std::size_t left = std::max<ssize_t>(count, 0); left > 0;) {
    BufferedLine& line = buffer_.front();
    const std::size_t part = std::min(left, line.rest.size());
    left -= part;
    line.rest.erase(0, part);
    line.is_begun = true;
    channel_->writes.emplace_back(line.article, part);
    installation_.machine.trace(fmt::format("innd writes {} to channel {}, but for {} bytes",
                                            line.article, channel_->read_end.get(),
                                            line.rest.size()));
    oracle_.record_written(line.article, Oracle::Medium::channel, line.rest.empty());
    must_write_whole_line_ = !line.rest.empty();
    if (line.rest.empty()) buffer_.pop_front();
  }
  if (buffer_.empty() || std::exchange(is_write_due_, true)) return;
  world_.at(world_.now() + world_.up_to(count > 0 && padding_ > 0 ? 5ms : 1s), [this] {
    is_write_due_ = false;
    write_to_channel();
  });
}

void Innd::write_to_file(int fd, Oracle::Medium medium) {
  std::string bytes;
  for (const BufferedLine& line : std::exchange(buffer_, {})) {
    bytes += line.rest;
    if (line.is_begun) oracle_.record_cut(line.article);
    if (!first_in_funnel_) first_in_funnel_ = line.article;
    installation_.machine.trace(fmt::format("innd writes {} to a file", line.article));
    oracle_.record_written(line.article, medium, true);
  }
  must(write_all(fd, bytes, "innd's file"));
  installation_.machine.threads.record_change();
}

void Innd::spill() {
  if (buffer_.empty()) return;
  const Fd file = open_to_append(installation_.settings->spill_files.front());
  write_to_file(file.get(), Oracle::Medium::spill);
}

void Innd::drop_buffer() {
  for (const BufferedLine& line : std::exchange(buffer_, {})) {
    oracle_.record_dropped(line.article);
  }
}

void Innd::start_keeper() {
  // Nothing tells the order of two keepers that are forked at one time.
  if (std::exchange(last_fork_, world_.now()) == world_.now()) oracle_.doubt_order();
  oracle_.record_restart(kRestartTime);
  std::array<int, 2> ends{};
  const int result =
      uses_pipe_ ? ::pipe(ends.data()) : ::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data());
  require(result == 0 && ::fcntl(ends[1], F_SETFL, O_NONBLOCK) == 0, "cannot make a channel");
  Channel& channel = channels_.emplace_back(Channel{Fd(ends[0]), Fd(ends[1])});
  channel_ = &channel;
  const auto on_exit = [this, &channel] {
    if (channel_ != &channel) return;
    close_channel();
    drop_buffer();
    if (is_running_) start_keeper();
  };
  channel.keeper = std::make_shared<Keeper>(
      installation_, ends[0], Keeper::Events{on_exit, [this, &channel](bool was_killed) {
                                               leave_channel(channel, was_killed);
                                             }});
  channel.keeper->start();
}

void Innd::close_channel() {
  if (!buffer_.empty() && buffer_.front().is_begun) oracle_.record_cut(buffer_.front().article);
  std::exchange(channel_, nullptr)->write_end.reset();
}

void Innd::leave_channel(Channel& channel, bool was_killed) {
  int unread = 0;
  ::ioctl(channel.read_end.get(), FIONREAD, &unread);
  require(unread == 0 || was_killed || oracle_.has_logged_loss(), "lines were left in a channel");
  for (auto write = channel.writes.rbegin(); unread > 0; ++write) {
    // At a power cut, the oracle goes by the age of the line.
    if (is_running_) oracle_.excuse(write->first);
    unread -= static_cast<int>(write->second);
  }
  channels_.remove_if([&](const Channel& each) { return &each == &channel; });
}

void Innd::disturb() {
  if (!is_running_) return;
  const std::uint64_t choice = world_.below(7);
  installation_.machine.trace(fmt::format("disturbance {}", choice));
  if (choice == 0) {
    oracle_.record_restart(2 * kRestartTime);
    if (service_) service_->signal(&Worker::must_stop);
    if (channel_ != nullptr) channel_->keeper->terminate();
  } else if (has_funnel()) {
    rotate_funnel();
  } else if (choice == 1) {
    spill();
    // Nothing shows that a line was cut until the next follows it.
    write_lines(1);
  } else {
    close_channel();
    if (choice < 4) spill();
    start_keeper();
    write_to_channel();
  }
}

void Innd::kill_feeder() {
  if (service_) installation_.machine.threads.kill(*service_);
  if (channels_.empty()) return;
  std::next(channels_.begin(), static_cast<long>(world_.below(channels_.size())))
      ->keeper->kill_some();
}

void Innd::start_service() {
  oracle_.record_restart(kRestartTime);
  service_ = std::make_shared<Worker>();
  service_->name = "worker";
  service_->on_end = [this] {
    installation_.machine.trace("the worker has ended");
    service_.reset();
    if (is_running_) start_service();
  };
  installation_.machine.threads.start_process(service_, [this, &worker = *service_] {
    installation_.machine.threads.sleep(world_.up_to(1s));
    run_worker(installation_, worker, nullptr);
  });
}

// A file that is moved away before any feeder has read from it cannot be found again.
void Innd::rotate_funnel() {
  if (is_rotating_ || !first_in_funnel_ || !oracle_.was_queued(*first_in_funnel_)) return;
  is_rotating_ = true;
  ++rotations_;
  const std::string moved = fmt::format("{}.{}", funnel_path_, rotations_);
  require(std::rename(funnel_path_.c_str(), moved.c_str()) == 0, "cannot rotate the funnel file");
  installation_.machine.threads.record_change();
  world_.at(world_.now() + world_.up_to(1s), [this] {
    oracle_.record_restart(1s);
    funnel_ = open_to_append(funnel_path_);
    first_in_funnel_.reset();
    is_rotating_ = false;
  });
}

}  // namespace ringfeed::sim
