// What its name says about a file in a folder or an archive. Both go by these rules, so that a
// mail reader's folder and a tar or zip of it give the same articles. Any thread may call these.
#pragma once

#include <functional>
#include <optional>
#include <string_view>

namespace ringfeed::importer {

// How to take a file's content.
struct Expectation {
  // If it is not news, it is skipped for this reason. With none, that is a fault.
  std::string_view reason_if_not_news;
  bool may_be_empty = false;     // as the mbox of a mail folder with no messages is
  bool is_message_file = false;  // a mail reader has saved one message in it
  bool is_one_article = false;   // a list has given its message-id, so it is never split
};

// `path` is relative to the folder or archive that was named.
Expectation expectation_for(std::string_view path);

// Returns why the file is left unread, if it is. `is_maildir` is asked about the part of `path`
// before "tmp/", and says whether "cur" or "new" is known to stand there.
std::optional<std::string_view> reason_to_skip(
    std::string_view path, const std::function<bool(std::string_view folder)>& is_maildir);

// The part of `path` before "cur/" or "new/", if it is such a folder or a file in one.
std::optional<std::string_view> maildir_of(std::string_view path);

}  // namespace ringfeed::importer
