#include "feeder/spool/history.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <set>

#include "common/files.h"
#include "common/text.h"
#include "feeder/spool/location.h"
#include "feeder/spool/md5.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kHashDigits = 32;

}  // namespace

std::optional<HistoryLine> parse_history_line(std::string_view text) {
  // A power loss can leave a run of NULs before a sound line.
  text = trim(text.substr(text.rfind('\0') + 1));
  const std::string_view hash = take_until(text, '\t');
  if (hash.size() != kHashDigits + 2 || hash.front() != '[' || hash.back() != ']') {
    return std::nullopt;
  }
  std::string_view times = take_until(text, '\t');
  const auto arrived = parse_integer<std::uint32_t>(take_until(times, '~'));
  if (!arrived || (!text.empty() && !(text[0] == '@' && is_location(text)))) {
    return std::nullopt;
  }
  return HistoryLine{hash.substr(1, kHashDigits), Instant(Seconds(*arrived)), text};
}

// INN ignores the letter case of the domain, and of the local part "postmaster".
std::string history_hash(std::string_view message_id) {
  std::string id(message_id);
  const std::size_t at = std::min(id.find('@'), id.size());
  const std::size_t from =
      equal_ignoring_case(message_id.substr(0, at + 1), "<postmaster@") ? 0 : at;
  std::ranges::transform(message_id.substr(from), id.data() + from, to_lower);

  const Md5Digest digest = md5(id);
  return in_hex({digest.data(), digest.size()});
}

Result<HistoryFile> HistoryFile::open(const config::InnSite& site) {
  if (site.hismethod != "hisv6") {
    return Error{fmt::format("{}: hismethod is '{}', and ringfeed reads only hisv6; write the "
                             "tokens to the peer's backlog file instead",
                             site.inn_conf, site.hismethod),
                 ErrorKind::unusable};
  }
  std::string path = join_path(site.pathhistory, "history");
  auto file = open_regular(path);
  if (!file) return file.error();
  struct stat status {};
  if (::fstat(file->get(), &status) != 0) return os_error(path);
  return HistoryFile(std::move(path), std::move(*file), status.st_size);
}

Result<std::string_view> HistoryFile::read_lines() {
  const std::size_t wanted = std::min<std::uint64_t>(buffer_.size(), size_ - offset_);
  const auto count = read_at(file_.get(), offset_, {buffer_.data(), wanted}, path_);
  if (!count) return count.error();
  if (*count < wanted) return Error{path_ + " has shrunk while it was read; run the command again"};
  std::string_view lines(buffer_.data(), *count);
  const std::size_t whole = lines.rfind('\n') + 1;
  if (whole > 0 || lines.size() < buffer_.size()) lines = lines.substr(0, whole);
  offset_ += lines.size();
  return lines;
}

Result<std::map<std::string, std::string, std::less<>>> find_tokens(
    const config::InnSite& site, const std::vector<std::string>& message_ids) {
  std::set<std::string, std::less<>> wanted;
  for (const std::string& id : message_ids) wanted.insert(history_hash(id));
  auto history = HistoryFile::open(site);
  if (!history) return history.error();
  std::map<std::string, std::string, std::less<>> tokens;
  for (;;) {
    auto lines = history->read_lines();
    if (!lines) return lines.error();
    if (lines->empty()) return tokens;
    while (!lines->empty()) {
      const auto line = parse_history_line(take_until(*lines, '\n'));
      if (line && !line->token.empty() && wanted.contains(line->hash)) {
        tokens[std::string(line->hash)] = line->token;
      }
    }
  }
}

}  // namespace ringfeed::spool
