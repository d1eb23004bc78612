// What the tests of a peer's parts run against: a real queue and a real NNTP session, with a spool,
// a network and a clock that the test controls.
#pragma once

#include <gmock/gmock.h>

#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "common/text.h"
#include "feeder/config/load.h"
#include "feeder/peer/peer.h"
#include "tests/support/queue_fixture.h"

namespace ringfeed::peer {

using queue::id_of;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using Lines = std::vector<std::string>;

class FakeSpool final : public spool::Spool {
 public:
  std::unique_ptr<spool::Reader> reader() override { return std::make_unique<FakeReader>(*this); }

  // By message-id. An article that would block is read once the reader may wait.
  std::map<std::string, spool::ReadStatus, std::less<>> status;

 private:
  struct FakeReader final : spool::Reader {
    explicit FakeReader(FakeSpool& owner) : spool(owner) {}
    void read(std::span<spool::Read> reads, ByteSize /*budget*/, spool::Wait wait) override {
      for (spool::Read& read : reads) {
        const auto found = spool.status.find(read.message_id);
        read.status = found != spool.status.end() ? found->second : spool::ReadStatus::ok;
        if (read.status == spool::ReadStatus::would_block && wait == spool::Wait::yes) {
          read.status = spool::ReadStatus::ok;
        }
        if (read.status != spool::ReadStatus::ok) continue;
        read.article = SharedBytes::copy_of("Newsgroups: misc.test\r\n\r\ntext\r\n.\r\n");
      }
    }
    FakeSpool& spool;
  };
};

class FakeLink final : public net::Link {
 public:
  Outbox& outbox() override { return outbox_; }
  void flush() override {}
  std::size_t unsent() const override { return is_full ? kMiB : 0; }
  std::uint64_t acknowledged(std::uint64_t /*bytes*/) override { return 0; }
  void start_tls() override {}
  void start_deflate(std::string_view /*already_received*/) override {}
  net::LinkFailure failure() const override { return cause; }

  // The commands since the last call, with "<7@test>" shortened to "7".
  Lines commands() {
    std::string bytes;
    for (; !outbox_.empty(); outbox_.consume(outbox_.front().size())) bytes += outbox_.front();
    Lines lines;
    for (std::string_view rest = bytes; !rest.empty();) {
      std::string_view line = trim(take_until(rest, '\n'));
      if (line == "QUIT") lines.emplace_back(line);
      if (!line.ends_with("@test>")) continue;
      const std::string command(take_until(line, '<'));
      lines.push_back(command + std::string(take_until(line, '@')));
    }
    return lines;
  }

  bool is_full = false;
  net::LinkFailure cause = net::LinkFailure::other;
  // It is expired once the link has been destroyed.
  std::shared_ptr<FakeLink*> alive = std::make_shared<FakeLink*>(this);

 private:
  Outbox outbox_;
};

inline constexpr std::string_view kStreamingServer = "200 hi\r\n101 list\r\nSTREAMING\r\n.\r\n";
inline constexpr std::string_view kIhaveServer = "200 hi\r\n101 list\r\nIHAVE\r\n.\r\n500 what\r\n";

inline std::string reply_to(int code, std::uint64_t article) {
  return fmt::format("{} {}\r\n", code, id_of(article));
}

class PeerPartsTest : public queue::QueueTest {
 protected:
  void pass(Duration time) {
    now += time;
    clock.refresh();
  }

  template <class Receiver>
  void arrive_at(Receiver& receiver, std::size_t count) {
    for (const auto& arrival : admit(count, {queue::kA})) {
      receiver.receive(*arrival, arrival->recipients.front().slots);
    }
  }

  config::PeerSettings settings = config::default_peer("a");
  CachedClock clock{[this] { return now; }};
  std::minstd_rand random;
  TurnLimits limits{clock};
  std::shared_ptr<FakeSpool> spool = std::make_shared<FakeSpool>();
  ArticleCache cache{spool, *this};
  StartState start{.record = {.id = queue::kA}, .measures_backlog = true};

  // Such as "7 accepted".
  Lines outcomes;
  OutcomeListener listener = [this](auto, Outcome outcome, const queue::Entry& entry, auto) {
    std::string_view id = entry.message_id.substr(1);
    outcomes.push_back(fmt::format("{} {}", take_until(id, '@'), name_of(outcome)));
  };
};

class PeerQueueTest : public PeerPartsTest {
 protected:
  void arrive(std::size_t count) { arrive_at(owed, count); }

  // Lets time pass, with the commits and reads that would follow.
  void wait(Duration time, bool is_feeding = true) {
    pass(time);
    for (int round = 0; round < 4; ++round) {
      commit();
      owed.step(is_feeding, 1000);
      run_jobs();
    }
  }

  PeerStatus status() {
    PeerStatus result;
    owed.describe(result);
    return result;
  }

  PeerQueue owed{settings, clock, random, *client, listener, start, [] {}};
};

}  // namespace ringfeed::peer
