#include "feeder/sharing/surveyor.h"

#include <algorithm>
#include <utility>

namespace ringfeed::sharing {
namespace {

// innd starts and reloads its feeders together, so most changes come just after our own start or
// reload. The pause between surveys is short then, and doubles.
constexpr Duration kFirstSurveyPause = 500ms;
constexpr Duration kMaxSurveyPause = 1min;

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
  stranded_ = survey.stranded;
  on_survey_(survey);
}

}  // namespace ringfeed::sharing
