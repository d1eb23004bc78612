// The exit codes of ringfeed. Scripts depend on them.
#pragma once

namespace ringfeed::app {

inline constexpr int kExitSuccess = 0;
inline constexpr int kExitFailure = 1;
inline constexpr int kExitArticlesRemain = 75;  // EX_TEMPFAIL: run it again later

}  // namespace ringfeed::app
