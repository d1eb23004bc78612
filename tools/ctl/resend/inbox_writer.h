// Queues input lines by writing them to the feeder's inbox, a file at a time. The feeder takes each
// file when it appears, or when it next starts. Only the main thread uses this.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/config/layout.h"

namespace ringfeed::ctl {

class InboxWriter {
 public:
  // The files' names start with `prefix`, which tells the feeder what they are.
  InboxWriter(config::Layout layout, std::string peer, std::string_view prefix)
      : layout_(std::move(layout)), peer_(std::move(peer)), prefix_(prefix) {}

  void add(std::string_view token, std::string_view message_id);

  // Whether the lines in memory are many, or have waited for some seconds.
  bool is_flush_due() const;

  // Makes the lines so far a file in the inbox, durably. A failure leaves no part of it behind.
  Result<> flush();

  // How many lines have reached the inbox.
  std::uint64_t queued() const { return queued_; }
  // Whether some of them are there still.
  bool has_unread_files() const;

 private:
  std::string start_of_names() const;

  config::Layout layout_;
  std::string peer_;
  std::string prefix_;
  Instant started_ = wall_now();
  Instant flushed_ = clock_now();
  std::string lines_;
  std::uint64_t added_ = 0;
  std::uint64_t queued_ = 0;
};

}  // namespace ringfeed::ctl
