#include "feeder/import/formats/file_names.h"

#include <algorithm>
#include <array>

#include "common/text.h"
#include "feeder/import/formats/reasons.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kDigitsOfTime = 9;

// Files with these names are still read if they hold news, since a mailbox may have any name.
constexpr std::array kIndexPrefixes{
    "dovecot",           "courier",    "maildirfolder", "maildirsize", "subscriptions",
    "table_of_contents", "filterlog.", "junklog.",      "index.htm",   "index.csv"};
constexpr std::array kIndexSuffixes{".msf",        ".dat",   ".toc",   ".plist",
                                    ".emlxpart",   ".cmeta", ".index", ".index.data",
                                    ".ev-summary", "-meta",  ".db",    ".sqlite"};

// Removes the last name from `path`, which then ends in a slash or is empty.
std::string_view take_last_name(std::string_view& path) {
  if (path.ends_with('/')) path.remove_suffix(1);
  const std::string_view name = path.substr(path.rfind('/') + 1);
  path.remove_suffix(name.size());
  return name;
}

bool is_hidden(std::string_view name) {
  return name.starts_with('.') && name != "." && name != "..";
}

bool is_version_control(std::string_view name) {
  return name == ".git" || name == ".hg" || name == ".svn";
}

bool has_folder(std::string_view folders, bool (*test)(std::string_view name)) {
  while (!folders.empty()) {
    if (test(take_until(folders, '/'))) return true;
  }
  return false;
}

bool is_index(std::string_view name) {
  return std::ranges::any_of(kIndexPrefixes, [&](auto start) { return name.starts_with(start); }) ||
         std::ranges::any_of(kIndexSuffixes, [&](auto end) { return name.ends_with(end); });
}

// MH renames a message that it removes.
bool is_removed_by_mh(std::string_view name) {
  return (name.starts_with(',') || name.starts_with('#')) && name.size() > 1 &&
         std::ranges::all_of(name.substr(1), is_digit);
}

// A Maildir's flags follow ":2,". Where a name may have no colon, another character stands for it.
bool has_trashed_flag(std::string_view name) {
  const std::size_t at = name.rfind("2,");
  if (at == std::string_view::npos || at == 0) return false;
  const std::string_view flags = name.substr(at + 2);
  return std::string_view(":;!_").find(name[at - 1]) != std::string_view::npos &&
         std::ranges::all_of(flags, is_letter) && flags.find('T') != std::string_view::npos;
}

// A Maildir's names start with the time of delivery.
bool is_maildir_name(std::string_view name) {
  const std::size_t digits = name.find_first_not_of("0123456789");
  return digits != std::string_view::npos && digits >= kDigitsOfTime && name[digits] == '.';
}

}  // namespace

Expectation expectation_for(std::string_view path) {
  const bool is_in_maildir = maildir_of(path).has_value();
  const std::string_view name = take_last_name(path);
  const bool is_message = is_in_maildir && !name.empty() && is_digit(name.front());
  Expectation expected{.may_be_empty = name.find_first_of(".0123456789") == std::string_view::npos,
                       .is_message_file = is_message || lower_case(name).ends_with(".eml")};
  if (is_message) return expected;
  if (is_index(name) ||
      has_folder(path, [](auto folder) { return folder.starts_with("courier"); })) {
    expected.reason_if_not_news = kReadersOwnData;
  } else if (has_folder(path, is_hidden)) {
    expected.reason_if_not_news = kHidden;
  }
  return expected;
}

std::optional<std::string_view> reason_to_skip(
    std::string_view path, const std::function<bool(std::string_view folder)>& is_maildir) {
  const std::string_view name = take_last_name(path);
  if (is_hidden(name) || has_folder(path, is_version_control)) return kHidden;
  if (is_removed_by_mh(name) || has_trashed_flag(name)) return kMarkedDeleted;
  if (take_last_name(path) != "tmp") return std::nullopt;
  // An archive may have tmp before cur and new, so the names must be enough.
  std::string_view above = path;
  const std::string_view maildir = take_last_name(above);
  if (is_maildir_name(name) || is_hidden(maildir) || equal_ignoring_case(maildir, "Maildir") ||
      is_maildir(path)) {
    return "in a Maildir's tmp, so it may be unfinished";
  }
  return std::nullopt;
}

std::optional<std::string_view> maildir_of(std::string_view path) {
  path = path.substr(0, path.rfind('/') + 1);
  const std::string_view folder = take_last_name(path);
  return folder == "cur" || folder == "new" ? std::optional(path) : std::nullopt;
}

}  // namespace ringfeed::importer
