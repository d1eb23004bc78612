#include "feeder/import/article/syntax.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

bool is_one_of(char c, std::string_view set) { return std::ranges::find(set, c) != set.end(); }

bool is_atom_character(char c) {
  return is_letter(c) || is_digit(c) || is_one_of(c, "!#$%&'*+-/=?^_`{|}~");
}

// Whether the text is words of such characters, with single dots between them.
template <class IsAllowed>
bool is_dotted(std::string_view text, IsAllowed is_allowed) {
  char before = '.';
  for (const char c : text) {
    if (c == '.' ? before == '.' : !is_allowed(c)) return false;
    before = c;
  }
  return before != '.';
}

bool is_domain_literal(std::string_view text) {
  if (text.size() < 2 || text.front() != '[' || text.back() != ']') return false;
  return std::ranges::all_of(text.substr(1, text.size() - 2), [](char c) {
    return is_atom_character(c) || is_one_of(c, "\"(),.:;<@");
  });
}

bool is_valid_newsgroup(std::string_view name) {
  const auto is_ascii = [](char c) { return static_cast<unsigned char>(c) < 0x80; };
  const auto is_allowed = [&](char c) {
    return is_letter(c) || is_digit(c) || is_one_of(c, "+-_") || !is_ascii(c);
  };
  return is_dotted(name, is_allowed) && !is_one_of(name.front(), "+-") &&
         (std::ranges::all_of(name, is_ascii) || printable(name) == name);
}

}  // namespace

std::string_view bracketed_id(std::string_view value) {
  value.remove_prefix(std::min(value.find('<'), value.size()));
  return value.substr(0, value.find('>') + 1);
}

bool is_valid_message_id(std::string_view id) {
  if (id.size() < 2 || id.size() > kMaxMessageId || id.front() != '<' || id.back() != '>') {
    return false;
  }
  std::string_view right = id.substr(1, id.size() - 2);
  const std::string_view left = take_until(right, '@');
  return is_dotted(left, is_atom_character) &&
         (is_dotted(right, is_atom_character) || is_domain_literal(right));
}

std::vector<std::string_view> valid_newsgroups(std::string_view value,
                                               std::string_view separators) {
  std::vector<std::string_view> names;
  while (!value.empty()) {
    const std::string_view name(value.begin(), std::ranges::find_first_of(value, separators));
    if (is_valid_newsgroup(name)) names.push_back(name);
    value.remove_prefix(std::min(name.size() + 1, value.size()));
  }
  return names;
}

}  // namespace ringfeed::importer
