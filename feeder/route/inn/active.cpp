#include "feeder/route/inn/active.h"

#include <fmt/format.h>

#include "common/text.h"

namespace ringfeed::route {

Result<Active> Active::parse(std::string_view text, std::string_view path) {
  Active active;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = take_until(text, '\n');
    const std::string_view group = take_word(line);
    if (group.empty()) continue;
    take_word(line);
    take_word(line);
    const std::string_view status = take_word(line);
    if (status.empty()) {
      return Error{fmt::format("{}:{}: the line is not 'GROUP HIGH LOW STATUS'; run inncheck", path,
                               number)};
    }
    active.statuses_.emplace(group, status);
  }
  return active;
}

std::optional<std::string_view> Active::status_of(std::string_view group) const {
  const auto found = statuses_.find(group);
  if (found == statuses_.end()) return std::nullopt;
  return found->second;
}

}  // namespace ringfeed::route
