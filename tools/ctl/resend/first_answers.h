// Tells the operator at once if the peer rejects the first articles of a resend. The feeder does
// the sending and the stopping (feeder/peer/policy/rejection_guard.h), so this only watches its
// status. Only the main thread uses it.
#pragma once

#include <functional>
#include <string>

#include "tools/ctl/resend/inbox_writer.h"
#include "tools/ctl/target.h"

namespace ringfeed::ctl {

// Call it before the first line is queued. A running feeder then ends any earlier hold, and begins
// with a few articles again.
void announce_resend(const TargetFeeder& target, const std::string& peer);

// Waits until the peer has accepted an article, has none left, cannot be reached, or has had some
// seconds. Fails, with the reason and the cure, if the feeder holds the rest back.
Result<> await_first_answers(const TargetFeeder& target, const std::string& peer,
                             const InboxWriter& inbox, const std::function<bool()>& is_interrupted);

}  // namespace ringfeed::ctl
