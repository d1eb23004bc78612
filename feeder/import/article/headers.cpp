#include "feeder/import/article/headers.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

constexpr std::string_view kCrlf = "\r\n";
constexpr std::size_t kUsualHeaders = 32;

bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Returns the size of `text` if it has no CRLF from `from` on.
std::size_t end_of_line(std::string_view text, std::size_t from) {
  return std::min(text.find(kCrlf, from), text.size());
}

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
    std::size_t end = end_of_line(rest_, 0);
    const std::size_t colon = rest_.substr(0, end).find(':');
    while (end + kCrlf.size() < rest_.size() && is_blank(rest_[end + kCrlf.size()])) {
      end = end_of_line(rest_, end + kCrlf.size());
    }
    Header& header = headers_.emplace_back(Header{.text = rest_.substr(0, end)});
    if (colon != std::string_view::npos) {
      header.name = trim(header.text.substr(0, colon));
      header.value = trim(header.text.substr(colon + 1));
    }
    rest_.remove_prefix(std::min(end + kCrlf.size(), rest_.size()));
  }
}

const Header* Headers::find(std::string_view name) const {
  for (const Header& header : headers_) {
    if (header.is(name) && !header.value.empty()) return &header;
  }
  return nullptr;
}

}  // namespace ringfeed::importer
