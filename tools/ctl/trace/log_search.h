// Finds an article's lines in the article log, and in the files that rotation has made of it. Only
// the main thread uses this.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/result.h"
#include "feeder/report/article_log.h"

namespace ringfeed::ctl {

// The rotated files are those beside the log, or in OLD there, whose names are the log's with a dot
// or a hyphen and a digit after it. They may be compressed with gzip. The oldest file is read
// first. A file that cannot be read gets a warning, and the search goes on.
void search_article_log(const std::string& path, std::string_view message_id,
                        const std::function<void(const report::ArticleLog::Line&)>& found);

}  // namespace ringfeed::ctl
