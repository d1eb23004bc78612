// Reads the long bodies (spool/long_body.h) that one connection's session waits for, a piece at a
// time and in the background, as fast as the link takes them. It belongs to the peer's sender
// thread.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "common/background.h"
#include "common/memory_budget.h"
#include "feeder/net/link.h"
#include "feeder/nntp/output.h"

namespace ringfeed::peer {

class BodySupplier {
 public:
  // `wake` is called when a read has ended.
  BodySupplier(Background& disk, const net::Link& link, nntp::Output& output,
               std::function<void()> wake)
      : disk_(disk), link_(link), output_(output), wake_(std::move(wake)) {}
  BodySupplier(const BodySupplier&) = delete;

  bool is_busy() const { return output_.awaits_body(); }

  // Why the body cannot be finished, in which case the connection must be closed.
  const std::optional<Error>& failure() const { return failure_; }

  // Starts to read the next piece if one is due.
  void step() {
    if (!is_busy() || reading_ || failure_) return;
    if (link_.unsent() > (memory::is_short() ? 0 : memory::piece_size().bytes)) return;
    reading_ = std::make_shared<bool>();
    disk_.compute([reader = output_.reader()] { return reader->next(); },
                  [this, alive = std::weak_ptr(reading_)](Result<SharedBytes> piece) {
                    if (!alive.expired()) finish_read(std::move(piece));
                  });
  }

 private:
  void finish_read(Result<SharedBytes> piece) {
    reading_.reset();
    if (piece) {
      output_.supply(std::move(*piece));
    } else {
      failure_ = piece.error();
    }
    wake_();
  }

  Background& disk_;
  const net::Link& link_;
  nntp::Output& output_;
  std::function<void()> wake_;
  std::shared_ptr<bool> reading_;  // the read holds it weakly, and so can tell if we have gone
  std::optional<Error> failure_;
};

}  // namespace ringfeed::peer
