// Lines that a feeder was given and had not yet queued: its journals, its inbox, innd's spill file
// and half-imported backlog files. The feeder's own intake reads them.
#pragma once

#include <optional>

#include "feeder/input/input_reader.h"
#include "feeder/queue/store/store.h"
#include "feeder/sharing/export/exporter.h"
#include "tools/ctl/site.h"

namespace ringfeed::ctl {

class UnreadInput final : input::LineSink {
 public:
  UnreadInput(const Site& site, std::map<std::string, std::string> notes,
              sharing::Exporter& exporter)
      : site_(site), notes_at_start_(std::move(notes)), exporter_(exporter) {}

  // Gives every line to the exporter, and removes nothing.
  Result<> read();

  // For when the exporter's files are safe.
  Result<> forget(queue::Store& store);

 private:
  bool has_room() const override { return true; }
  void admit(const input::Line& line) override;
  void save_note(const std::string& key, std::string value) override;
  std::map<std::string, std::string> notes_at_start() const override { return notes_at_start_; }
  input::Ticket publish() override { return input::Ticket{++marks_}; }
  bool is_durable(input::Ticket mark) const override { return safe_ || mark == input::Ticket{}; }

  const Site& site_;
  std::map<std::string, std::string> notes_at_start_;
  sharing::Exporter& exporter_;

  std::map<std::string, std::string> notes_;
  std::uint64_t marks_ = 0;
  bool safe_ = false;
  Result<> exported_;
  std::unique_ptr<io::EventLoop> loop_;
  std::optional<input::InputReader> input_;
};

}  // namespace ringfeed::ctl
