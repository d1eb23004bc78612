#include "bench/load/channel_writer.h"

#include <sys/prctl.h>

#include <algorithm>
#include <cstdint>
#include <set>
#include <thread>

#include "bench/sink/process.h"
#include "common/fd.h"

namespace ringfeed::load {
namespace {

constexpr std::size_t kWriteSize = 64 * kKiB;

}  // namespace

ChannelWriter::ChannelWriter(const GeneratedSpool& spool, const std::vector<PeerPlan>& peers,
                             double rate, Gaps gaps)
    : spool_(spool), rate_(rate), gaps_(gaps), written_at_(rate > 0 ? spool.count() : 0) {
  // The set of peers changes only where some peer's articles begin or end.
  std::set<Serial> edges;
  for (const PeerPlan& peer : peers) edges.insert({peer.first, peer.end});
  Serial first = 0;
  for (const Serial end : edges) {
    std::string names;
    for (const PeerPlan& peer : peers) {
      if (!peer.queued && peer.first <= first && end <= peer.end) {
        names += " " + peer.behaviour.name;
      }
    }
    if (!names.empty()) ranges_.push_back({first, end, names + "\n"});
    first = end;
  }
}

Result<> ChannelWriter::write_to(int fd) {
  // With the default slack of 50 us, the kernel would bunch the lines of a fast feed.
  ::prctl(PR_SET_TIMERSLACK, 1);
  const Instant start = clock_now();
  std::uint64_t written = 0;
  std::string lines;
  for (const SerialRange& range : ranges_) {
    for (Serial serial = range.first; serial < range.end && !stopping(); lines.clear()) {
      std::uint64_t due = wait_for_lines(start, written);
      const Duration::rep now = clock_now().time_since_epoch().count();
      for (; due > 0 && serial < range.end && lines.size() < kWriteSize; --due, ++serial) {
        const std::string_view line = spool_.lines(serial, serial + 1);
        lines += line.substr(0, line.size() - 1);
        lines += range.line_end;
        if (rate_ > 0) written_at_[serial].store(now, std::memory_order_relaxed);
        ++written;
      }
      if (auto sent = write_all(fd, lines, "the feeder's channel"); !sent) return sent;
    }
  }
  return {};
}

std::uint64_t ChannelWriter::wait_for_lines(Instant start, std::uint64_t written) {
  if (rate_ <= 0) return UINT64_MAX;
  double seconds = static_cast<double>(written) / rate_;
  if (gaps_ == Gaps::random) {
    seconds = random_seconds_;
    random_seconds_ += std::exponential_distribution(rate_)(random_);
  }
  const Instant next = start + from_seconds(seconds);
  for (Instant now = clock_now(); !stopping(); now = clock_now()) {
    if (now >= next && gaps_ == Gaps::random) return 1;
    if (now >= next) return 1 + static_cast<std::uint64_t>(in_seconds(now - next) * rate_);
    std::this_thread::sleep_for(std::min<Duration>(next - now, 100ms));
  }
  return 0;
}

bool ChannelWriter::stopping() const { return stopping_ || sink::interrupted(); }

}  // namespace ringfeed::load
