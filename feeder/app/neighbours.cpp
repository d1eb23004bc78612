#include "feeder/app/neighbours.h"

#include "common/log.h"

namespace ringfeed::app {
namespace {

// Feeders come and go together, so the pause starts short at each start and reload, and doubles.
constexpr Duration kFirstSurveyPause = 500ms;
constexpr Duration kMaxSurveyPause = 1min;

// INN's nightly report then shows a stranded queue for as long as it is there.
constexpr Duration kStrandedReminder = 12h;

}  // namespace

Neighbours::Neighbours(std::shared_ptr<const config::Settings> settings,
                       sender::PeerRegistry& peers, control::QueueEditor& editor,
                       input::InputReader& intake, std::shared_ptr<io::Mailbox> mailbox)
    : settings_(std::move(settings)),
      peers_(peers),
      editor_(editor),
      input_(intake),
      pause_(kFirstSurveyPause),
      next_survey_(clock_now() + pause_),
      thread_("survey", 1, std::move(mailbox)) {
  act_on(sharing::survey(*settings_, sharing::ClaimJournals::yes));
}

void Neighbours::configure(std::shared_ptr<const config::Settings> settings) {
  settings_ = std::move(settings);
  pause_ = kFirstSurveyPause;
  next_survey_ = clock_now();
}

Instant Neighbours::step(Instant now) {
  if (is_surveying_) return kNever;
  if (now < next_survey_) return next_survey_;
  is_surveying_ = true;
  pause_ = std::min(2 * pause_, kMaxSurveyPause);
  next_survey_ = now + pause_;
  auto survey = std::make_shared<sharing::Survey>();
  thread_.run(
      [survey, settings = settings_] {
        *survey = sharing::survey(*settings, sharing::ClaimJournals::yes);
      },
      [this, survey] {
        is_surveying_ = false;
        if (!is_stopped_) act_on(*survey);
      });
  return kNever;
}

void Neighbours::act_on(const sharing::Survey& survey) {
  input_.set_hints(survey.hints);
  log_stranded(survey);
  if (survey.other_feeders.empty()) return;
  for (const peer::PeerStatus& peer : peers_.statuses()) {
    if (peer.backlog == 0 || settings_->dynamic_peers ||
        settings_->find_peer(peer.name) != nullptr) {
      continue;
    }
    for (const sharing::OtherFeeder& feeder : survey.other_feeders) {
      if (feeder.is_running && feeder.settings->find_peer(peer.name) != nullptr) {
        hand_over_to(feeder, peer.name);
      }
    }
  }
}

void Neighbours::log_stranded(const sharing::Survey& survey) {
  const Instant now = clock_now();
  std::erase_if(stranded_logged_, [&](const auto& logged) {
    return !survey.stranded.contains(logged.first) || now >= logged.second + kStrandedReminder;
  });
  for (const auto& [folder, text] : survey.stranded) {
    if (stranded_logged_.emplace(folder, now).second) log::warning("ME stranded: {}", text);
  }
}

void Neighbours::hand_over_to(const sharing::OtherFeeder& feeder, const std::string& peer) {
  if (!peers_being_handed_over_.insert(peer).second) return;
  const auto done = [this, peer, file = feeder.settings->config_file](const auto& count) {
    peers_being_handed_over_.erase(peer);
    if (!count) {
      log::warning("{} cannot hand over its backlog: {}; will try again", peer,
                   count.error().message);
    } else if (*count > 0) {
      log::notice("{} handed over {} to the feeder of {}", peer, control::count_of_articles(*count),
                  file);
    }
  };
  editor_.hand_over(peer, config::Layout(*settings_), feeder.settings, done);
}

}  // namespace ringfeed::app
