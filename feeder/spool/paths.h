#pragma once

#include "feeder/config/layout.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

// Where the locations in input lines lead. `layout` is the folder with the staged articles.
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
