// Lines that a feeder was given and had not yet queued: its journals, its inbox, innd's spill file
// and half-imported backlog files. The feeder's own intake reads them.
#pragma once

#include <optional>

#include "feeder/input/intake.h"
#include "feeder/queue/store/store.h"
#include "feeder/sharing/export/exporter.h"
#include "tools/ctl/site.h"

namespace ringfeed::ctl {

class UnreadInput final : input::Destination {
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
  input::Mark publish() override { return input::Mark{++marks_}; }
  bool is_durable(input::Mark mark) const override { return safe_ || mark == input::Mark{}; }

  const Site& site_;
  std::map<std::string, std::string> notes_at_start_;
  sharing::Exporter& exporter_;

  std::map<std::string, std::string> notes_;
  std::uint64_t marks_ = 0;
  bool safe_ = false;
  Result<> exported_;
  std::unique_ptr<io::EventLoop> loop_;
  std::optional<input::Intake> intake_;
};

}  // namespace ringfeed::ctl
