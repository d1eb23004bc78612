// The reasons that several readers give the Collector, which counts skipped input by its wording.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

#include "common/size.h"

namespace ringfeed::importer {

inline constexpr std::string_view kMarkedDeleted = "marked as deleted";
inline constexpr std::string_view kReadersOwnData = "a mail reader's index or settings";
inline constexpr std::string_view kHidden = "a name that starts with a dot";

inline std::string over_limit(ByteSize max_article_size) {
  return fmt::format("it is over max-article-size ({})", max_article_size.bytes);
}

}  // namespace ringfeed::importer
