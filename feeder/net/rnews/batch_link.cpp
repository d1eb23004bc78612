#include "feeder/net/rnews/batch_link.h"

#include <algorithm>

#include "common/memory_budget.h"
#include "common/text.h"

namespace ringfeed::net {
namespace {

constexpr std::size_t kMaxCommand = 512;
constexpr std::size_t kMaxCause = 400;

class BatchLink final : public Link {
 public:
  BatchLink(io::EventLoop& loop, Background& background, BatchDestination destination,
            LinkEvents& events)
      : loop_(loop),
        background_(background),
        destination_(std::move(destination)),
        events_(events) {
    schedule();
  }

  // Removing an unfinished draft may wait for the disk.
  ~BatchLink() override {
    if (draft_) background_.run([draft = std::move(draft_)] {}, [] {});
  }

  Outbox& outbox() override { return outbox_; }
  void flush() override { schedule(); }
  std::size_t unsent() const override { return outbox_.size() + being_stored_; }
  std::uint64_t acknowledged(std::uint64_t bytes) override {
    return std::min(bytes, outbox_.consumed());
  }
  void start_tls() override { close("the rnews transport has no TLS"); }
  void start_deflate(std::string_view) override { close("the rnews transport has no compression"); }

 private:
  enum class State { starting, command, batch, storing, closing, closed };

  // Has serve() run from the loop, since events may not come from within the owner's calls.
  void schedule() {
    if (timer_) return;
    timer_ = loop_.at(loop_.now(), [this] {
      timer_.reset();
      serve();
    });
  }

  void serve() {
    if (state_ == State::starting) {
      state_ = State::command;
      replies_ = "200 ready for batches\r\n";
      events_.on_open(destination_.name);
    }
    const std::size_t before = unsent();
    while (!outbox_.empty() && (state_ == State::command || state_ == State::batch)) {
      if (state_ == State::command) {
        read_command();
      } else {
        read_batch();
      }
    }
    if (unsent() < before) events_.on_sent();
    if (!replies_.empty()) events_.on_received(std::exchange(replies_, {}));
    if (state_ == State::closing) {
      state_ = State::closed;
      events_.on_closed(end_reason_);
    }
  }

  void read_command() {
    const std::string_view piece = outbox_.front().substr(0, kMaxCommand);
    const std::size_t count = std::min(piece.find('\n'), piece.size() - 1) + 1;
    line_ += piece.substr(0, count);
    outbox_.consume(count);
    if (line_.size() > kMaxCommand) {
      close("a command is too long");
    } else if (line_.ends_with('\n')) {
      run_command(std::exchange(line_, {}));
    }
  }

  void run_command(std::string_view line) {
    const std::string_view verb = take_word(line);
    if (equal_ignoring_case(verb, "QUIT")) {
      replies_ += "205 closing\r\n";
      close("closed after QUIT");
      return;
    }
    if (!equal_ignoring_case(verb, "XBATCH")) {
      replies_ += "500 only XBATCH is known here\r\n";
      return;
    }
    unread_ = parse_integer<std::size_t>(trim(line)).value_or(0);
    if (unread_ == 0) {
      replies_ += "501 bad size\r\n";
      return;
    }
    draft_ = destination_.start_draft({unread_});
    replies_ += "339 send the batch\r\n";
    state_ = State::batch;
  }

  // Has the next piece of the batch added to the draft, and after the last, the draft delivered.
  void read_batch() {
    being_stored_ = std::min({outbox_.size(), unread_, memory::piece_size().bytes});
    SharedBytes piece = SharedBytes::allocate(being_stored_);
    for (std::size_t at = 0; at < piece.size();) {
      const std::size_t count = outbox_.front().copy(piece.writable() + at, piece.size() - at);
      outbox_.consume(count);
      at += count;
    }
    unread_ -= piece.size();
    state_ = State::storing;
    const bool is_last = unread_ == 0;
    background_.compute(
        [draft = is_last ? std::move(draft_) : draft_, piece = std::move(piece), is_last] {
          draft->append(piece.view());
          return is_last ? draft->deliver() : Result<>();
        },
        [this, alive = std::weak_ptr(alive_)](const Result<>& stored) {
          if (!alive.expired()) report_stored(stored);
        });
  }

  void report_stored(const Result<>& stored) {
    if (state_ != State::storing) return;
    being_stored_ = 0;
    state_ = unread_ > 0 ? State::batch : State::command;
    if (unread_ == 0) {
      replies_ += stored ? "239 batch stored"
                         : "436 " + printable(stored.error().message.substr(0, kMaxCause));
      replies_ += "\r\n";
    }
    events_.on_sent();
    serve();
  }

  void close(std::string_view reason) {
    if (state_ == State::closing || state_ == State::closed) return;
    state_ = State::closing;
    end_reason_ = reason;
    schedule();
  }

  io::EventLoop& loop_;
  Background& background_;
  const BatchDestination destination_;
  LinkEvents& events_;
  // Lets the callback of a store find out that the link has gone.
  const std::shared_ptr<bool> alive_ = std::make_shared<bool>();

  State state_ = State::starting;
  Outbox outbox_;
  std::string line_;
  std::shared_ptr<BatchDraft> draft_;
  std::size_t unread_ = 0;        // of the batch
  std::size_t being_stored_ = 0;  // in the background
  std::string replies_;
  std::string end_reason_;
  std::unique_ptr<io::Registration> timer_;
};

}  // namespace

std::unique_ptr<Link> open_batch_link(io::EventLoop& loop, Background& background,
                                      BatchDestination destination, LinkEvents& events) {
  return std::make_unique<BatchLink>(loop, background, std::move(destination), events);
}

}  // namespace ringfeed::net
