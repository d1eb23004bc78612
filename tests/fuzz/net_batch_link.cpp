// The local XBATCH server gives the same replies and stores the same batches however its input
// is cut, and says 239 once for each batch stored.
#include <cstdint>
#include <vector>

#include "feeder/net/rnews/batch_link.h"

namespace {

using namespace ringfeed;

struct Transcript {
  std::string replies;
  std::vector<std::string> batches;
  bool closed = false;
  bool operator==(const Transcript&) const = default;
};

class Draft final : public net::BatchDraft {
 public:
  explicit Draft(Transcript& transcript) : transcript_(transcript) {}

  void append(std::string_view bytes) override { batch_ += bytes; }
  Result<> deliver() override {
    if (batch_.front() == '!') return Error{batch_};
    transcript_.batches.push_back(batch_);
    return {};
  }

 private:
  Transcript& transcript_;
  std::string batch_;
};

class Driver final : public net::LinkEvents, public Background {
 public:
  explicit Driver(io::EventLoop& loop) : loop_(loop) {}

  Transcript send(std::string_view input, std::size_t step) {
    const auto start = [this](ByteSize) { return std::make_unique<Draft>(transcript_); };
    const auto link = net::open_batch_link(loop_, *this, {"fuzz", start}, *this);
    for (std::size_t at = 0; at < input.size(); at += step) {
      link->outbox().append(input.substr(at, step));
      link->flush();
      do {
        loop_.run_once(Instant{});
      } while (jobs_ > 0);
    }
    RINGFEED_ASSERT(transcript_.closed || link->unsent() == 0);
    return transcript_;
  }

 private:
  void run(std::function<void()> job, std::function<void()> then) override {
    job();
    ++jobs_;
    loop_.mailbox()->post([this, then = std::move(then)] {
      --jobs_;
      then();
    });
  }

  void on_open(std::string_view) override {}
  void on_secured() override {}
  void on_sent() override {}
  void on_received(std::string_view bytes) override {
    RINGFEED_ASSERT(!transcript_.closed && bytes.ends_with("\r\n"));
    transcript_.replies += bytes;
  }
  void on_closed(std::string_view) override {
    RINGFEED_ASSERT(!transcript_.closed);
    transcript_.closed = true;
  }

  io::EventLoop& loop_;
  Transcript transcript_;
  int jobs_ = 0;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static auto loop = io::EventLoop::create(io::Backend::epoll);
  if (size < 2) return 0;
  // The verb is given, so that the fuzzer's time goes to what follows it.
  const std::string input = "XBATCH " + std::string(data + 1, data + size);
  const Transcript whole = Driver(**loop).send(input, input.size());
  const Transcript in_pieces = Driver(**loop).send(input, data[0] + 1);
  RINGFEED_ASSERT(whole == in_pieces);

  std::size_t stored = 0;
  for (std::size_t at = 0; (at = whole.replies.find("\n239", at)) != std::string::npos; ++at) {
    ++stored;
  }
  RINGFEED_ASSERT(stored == whole.batches.size());
  return 0;
}
