// Finds the spool from the settings. It is apart from reader.h so that the readers need not know
// the settings. Any thread may call it.
#pragma once

#include "feeder/config/layout.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

// Where the locations in input lines lead. `layout` gives the folder of the staged articles.
inline Paths paths_of(const config::Settings& settings, const config::Layout& layout) {
  return {.files = settings.news_spool,
          .articles = settings.patharticles,
          .cycbuff_conf = settings.cycbuff_conf,
          .tradspool_map = settings.tradspool_map,
          .staged = layout.staged,
          .map_advice = settings.site.has_inn() ? "" : config::kNoInnAdvice,
          .inn_is_32_bit = settings.site.is_32_bit};
}

}  // namespace ringfeed::spool
