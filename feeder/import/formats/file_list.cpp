#include "feeder/import/formats/file_list.h"

#include <fmt/format.h>

#include "common/size.h"
#include "common/text.h"
#include "feeder/import/formats/lines.h"
#include "feeder/spool/location.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kUsualLine = kKiB;
constexpr std::size_t kMaxLine = kMiB;

// Returns the first line with its line end, which may be LF, CRLF or CR alone.
std::string_view first_line(std::string_view text) {
  const std::size_t end = text.find_first_of("\r\n");
  if (end == std::string_view::npos) return text;
  return text.substr(0, end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
}

// A file's name may hold spaces, so it runs up to the word that starts with <.
ListedFile split(std::string_view line) {
  line = trim(line);
  std::string_view rest = line;
  take_word(rest);
  for (auto word = take_word(rest); !word.empty(); word = take_word(rest)) {
    if (word.starts_with('<')) {
      return {
          .location = trim({line.data(), word.data()}), .message_id = word, .peers = trim(rest)};
    }
  }
  return {.location = line};
}

bool names_a_file(ByteReader& input, const std::function<bool(std::string_view)>& is_there) {
  constexpr std::size_t kBytesTried = 64 * kKiB;
  for (std::size_t ahead = 0; ahead < kBytesTried;) {
    const std::string_view line = first_line(input.peek_line(kUsualLine, ahead));
    if (line.empty()) break;
    const std::string_view location = split(line).location;
    if (spool::is_location(location) && (location.starts_with('@') || is_there(location))) {
      return true;
    }
    ahead += line.size();
  }
  return false;
}

}  // namespace

bool starts_with_file_list(ByteReader& input,
                           const std::function<bool(std::string_view file)>& is_there) {
  std::size_t looked = 1;
  while (looked < kKiB && trim(input.peek(looked)).empty()) ++looked;
  const std::size_t blank = input.peek(looked - 1).size();
  std::string_view text = blank == 0 ? input.peek_line(kMaxLine) : input.peek(8 * kKiB);
  text.remove_prefix(blank);
  const ListedFile first = split(first_line(text));
  // An empty file counts as a list, since that is what innd leaves when it has had no articles.
  if (first.location.empty()) return true;
  // Empty lines may come before an article or a batch too.
  const bool is_news =
      text.starts_with("#!") || text.starts_with("From ") || starts_with_header(first_line(text));
  if (is_news || !spool::is_location(first.location)) return false;
  if (!first.message_id.empty() || first.location.find('/') != std::string_view::npos) return true;
  return names_a_file(input, is_there);
}

void read_file_list(ByteReader& input, std::string_view name, Collector& collector,
                    const std::function<void(const ListedFile&)>& fetch) {
  for (std::uint64_t number = 1; !collector.stopping(); ++number) {
    // A short look comes first. If lines end in CR alone, searching a megabyte for an LF at each
    // line would take quadratic time.
    std::string_view line = first_line(input.peek_line(kUsualLine));
    if (line.size() == kUsualLine) line = first_line(input.peek_line(kMaxLine + 1));
    const bool ended = line.ends_with('\n') || line.ends_with('\r');
    if (line.empty() || (!ended && input.failure())) return;
    const std::string place = fmt::format("{}:{}", name, number);
    ListedFile listed = split(line);
    listed.place = place;
    if (line.size() > kMaxLine) {
      collector.error(place + ": the line is longer than the limit of 1 MiB");
    } else if (spool::is_location(listed.location)) {
      fetch(listed);
    } else if (!listed.location.empty()) {
      collector.error(place + ": expected a file name or a storage token");
    }
    if (ended) {
      input.skip(line.size());
    } else {
      input.skip_line();
    }
  }
}

}  // namespace ringfeed::importer
