// Exports the lines that a feeder was given and had not yet queued: its journals, its inbox, innd's
// spill file and half-imported backlog files. The feeder's own InputReader reads them, on
// ringfeedctl's only thread.
#pragma once

#include <optional>

#include "feeder/input/input_reader.h"
#include "feeder/queue/store/store.h"
#include "feeder/sharing/export/exporter.h"
#include "tools/ctl/target.h"

namespace ringfeed::ctl {

class UnreadInput final : input::LineSink {
 public:
  UnreadInput(const TargetFeeder& target, std::map<std::string, std::string> notes,
              sharing::Exporter& exporter)
      : target_(target), notes_at_start_(std::move(notes)), exporter_(exporter) {}

  // Gives every line to the exporter, and removes nothing.
  Result<> read();
  // After read(): the files that it has left, as in input::InputFaults.
  std::map<std::string, std::string> stranded() const { return input_->faults().stranded; }

  // Removes the sources. Call it once the exporter's files are on the disk.
  Result<> forget(queue::Store& store);

 private:
  bool has_room() const override { return true; }
  void admit(const input::Line& line) override;
  void save_note(const std::string& key, std::string value) override;
  std::map<std::string, std::string> notes_at_start() const override { return notes_at_start_; }
  queue::Ticket publish(const queue::Origin& /*origin*/) override {
    return queue::Ticket{++tickets_};
  }
  // Nothing is durable before forget(), and nothing is removed before it either.
  void commit() override {}
  bool is_durable(queue::Ticket ticket) const override {
    return safe_ || ticket == queue::Ticket{};
  }

  const TargetFeeder& target_;
  std::map<std::string, std::string> notes_at_start_;
  sharing::Exporter& exporter_;

  std::map<std::string, std::string> notes_;
  std::uint64_t tickets_ = 0;
  bool safe_ = false;
  Result<> exported_;
  std::unique_ptr<io::EventLoop> loop_;
  std::optional<input::InputReader> input_;
};

}  // namespace ringfeed::ctl
