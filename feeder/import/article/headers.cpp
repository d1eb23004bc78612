#include "feeder/import/article/headers.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

using spool::is_blank;

constexpr std::size_t kUsualHeaders = 32;

}  // namespace

bool Header::is_well_formed() const {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos || colon + 1 == text.size()) return false;
  return is_blank(text[colon + 1]) &&
         (colon == 0 || std::none_of(text.begin() + 1, text.begin() + colon, is_blank));
}

Headers::Headers(std::string_view wire) : rest_(wire) {
  headers_.reserve(kUsualHeaders);
  while (!rest_.empty() && !has_empty_line() && rest_ != spool::kDotLine) {
    Header& header = headers_.emplace_back(Header{.text = spool::take_field(rest_)});
    const std::size_t colon = header.text.find(':');
    if (colon >= header.text.find("\r\n")) continue;
    header.name = trim(header.text.substr(0, colon));
    header.value = trim(header.text.substr(colon + 1));
  }
}

const Header* Headers::find(std::string_view name) const {
  for (const Header& header : headers_) {
    if (header.is(name) && !header.value.empty()) return &header;
  }
  return nullptr;
}

}  // namespace ringfeed::importer
