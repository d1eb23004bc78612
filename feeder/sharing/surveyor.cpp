#include "feeder/sharing/surveyor.h"

#include <algorithm>
#include <utility>

#include "common/log.h"

namespace ringfeed::sharing {
namespace {

// innd starts and reloads its feeders together, so most changes come just after our own start or
// reload. The pause between surveys is short then, and doubles.
constexpr Duration kFirstSurveyPause = 500ms;
constexpr Duration kMaxSurveyPause = 1min;
// At this interval, INN's nightly report shows a stranded queue for as long as it is there.
constexpr Duration kStrandedReminder = 12h;

}  // namespace

Surveyor::Surveyor(std::shared_ptr<const config::Settings> settings,
                   std::function<void(const Survey&)> on_survey,
                   std::shared_ptr<io::Mailbox> mailbox)
    : settings_(std::move(settings)),
      on_survey_(std::move(on_survey)),
      pause_(kFirstSurveyPause),
      next_survey_(clock_now() + pause_),
      thread_("survey", 1, std::move(mailbox)) {
  report(survey(*settings_, ClaimJournals::yes));
}

void Surveyor::configure(std::shared_ptr<const config::Settings> settings) {
  settings_ = std::move(settings);
  pause_ = kFirstSurveyPause;
  next_survey_ = clock_now();
}

Instant Surveyor::step(Instant now) {
  if (is_surveying_) return kNever;
  if (now < next_survey_) return next_survey_;
  is_surveying_ = true;
  pause_ = std::min(2 * pause_, kMaxSurveyPause);
  next_survey_ = now + pause_;
  thread_.compute([settings = settings_] { return survey(*settings, ClaimJournals::yes); },
                  [this](const Survey& result) {
                    is_surveying_ = false;
                    report(result);
                  });
  return kNever;
}

void Surveyor::report(const Survey& survey) {
  const Instant now = clock_now();
  std::erase_if(stranded_logged_, [&](const auto& logged) {
    return !survey.stranded.contains(logged.first) || now >= logged.second + kStrandedReminder;
  });
  for (const auto& [folder, text] : survey.stranded) {
    if (stranded_logged_.contains(folder)) continue;
    stranded_logged_[folder] = now;
    log::warning("ME stranded: {}", text);
  }
  on_survey_(survey);
}

}  // namespace ringfeed::sharing
