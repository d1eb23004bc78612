// The exit codes of ringfeed. Scripts depend on them, and the keeper reads its worker's.
#pragma once

namespace ringfeed::keeper {

inline constexpr int kExitSuccess = 0;
inline constexpr int kExitFailure = 1;
inline constexpr int kExitArticlesRemain = 75;  // EX_TEMPFAIL: run it again later

}  // namespace ringfeed::keeper
