#include "feeder/config/keys/total_loss.h"

#include <fmt/format.h>

#include "common/text.h"

namespace ringfeed::config {
namespace {

// The headers alone of a real article are longer.
constexpr ByteSize kMinUsualArticle{512};

// The last pattern that matches decides, so one that excludes every group cancels all before it.
bool wants_any_group(const std::vector<std::string>& patterns) {
  bool wants = patterns.empty();
  for (const std::string& pattern : patterns) {
    const bool excludes = pattern.starts_with('!') || pattern.starts_with('@');
    if (!excludes) wants = true;
    if (excludes && pattern.substr(1) == "*") wants = false;
  }
  return wants;
}

}  // namespace

void warn_of_total_loss(const Scope& scope, const InnSite& site, Findings& findings) {
  const auto warn = [&](std::string_view key, std::string_view cause) {
    findings.add(Severity::warning, scope[key].place, fmt::format("{} {}", key, cause));
  };
  if (!wants_any_group(split_list(scope.text("newsgroups")))) {
    warn("newsgroups",
         "wants no group, so every article would be dropped; start with the groups to send and put "
         "the exclusions last, as in \"*,!alt.*\"");
  }
  for (const std::string_view key : {"max-size", "max-article-size"}) {
    if (scope.size(key).bytes > 0 && scope.size(key) < kMinUsualArticle) {
      warn(key, fmt::format("is {0} bytes, so hardly any article would be sent; add a unit, as in "
                            "{0}k",
                            scope.size(key).bytes));
    }
  }
  if (scope.size("min-size") > scope.size("max-article-size")) {
    warn(
        "min-size",
        "is above max-article-size, so no article would be sent; lower the one or raise the other");
  }
  for (const std::string& alias : split_list(scope.text("path-aliases"))) {
    if (equal_ignoring_case(alias, site.pathhost) ||
        equal_ignoring_case(alias, scope.text("pathhost"))) {
      warn("path-aliases",
           fmt::format("has {}, which this server puts in every Path, so every article would be "
                       "dropped; list only the peer's own names",
                       alias));
    }
  }
}

}  // namespace ringfeed::config
