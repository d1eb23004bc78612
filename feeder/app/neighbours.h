// Surveys the backlog directory from time to time, and acts on what it finds. Intake learns of
// stray journals, stranded queues are logged, and the backlog of a peer that only another running
// feeder has is handed over to that feeder.
#pragma once

#include "feeder/control/queue_editor.h"
#include "feeder/input/input_reader.h"
#include "feeder/sharing/survey.h"

namespace ringfeed::app {

// For the main thread.
class Neighbours {
 public:
  // Makes the first survey at once, since intake must not search before it.
  Neighbours(std::shared_ptr<const config::Settings> settings, sender::PeerRegistry& peers,
             control::QueueEditor& editor, input::InputReader& intake,
             std::shared_ptr<io::Mailbox> mailbox);

  void configure(std::shared_ptr<const config::Settings> settings);

  // After this, a survey that is still under way has no effect.
  void stop() { is_stopped_ = true; }

  // Returns when to call again at the latest.
  Instant step(Instant now);

 private:
  void act_on(const sharing::Survey& survey);
  void log_stranded(const sharing::Survey& survey);
  void hand_over_to(const sharing::OtherFeeder& feeder, const std::string& peer);

  std::shared_ptr<const config::Settings> settings_;
  sender::PeerRegistry& peers_;
  control::QueueEditor& editor_;
  input::InputReader& input_;
  Duration pause_;
  Instant next_survey_;
  bool is_surveying_ = false;
  bool is_stopped_ = false;
  std::map<std::string, Instant> stranded_logged_;  // by folder
  std::set<std::string> peers_being_handed_over_;
  io::ThreadPool thread_;
};

}  // namespace ringfeed::app
