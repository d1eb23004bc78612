#include "feeder/input/id_lookup.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <xxhash.h>

#include "common/path.h"
#include "feeder/config/inbox.h"
#include "feeder/config/layout.h"
#include "feeder/input/lines/parse.h"
#include "feeder/spool/history.h"
#include "feeder/spool/paths.h"
#include "feeder/spool/wire.h"

namespace ringfeed::input {
namespace {

constexpr std::string_view kKeptNames = "file-names";

Result<std::string> valid_message_id(const std::string& location, std::string id) {
  const std::string line = location + " " + id;
  const ParsedLine parsed = parse_line(line);
  if (parsed.error != LineError::none || parsed.line.message_id != id) {
    return Error{"its message-id is not valid", ErrorKind::unusable};
  }
  return id;
}

Result<std::string> read_message_id(spool::Reader& reader, const std::string& location) {
  std::string packed;
  spool::pack_location(location, packed);
  const spool::Read read = reader.read_one(packed, {}, spool::Holding::within_budget);
  if (read.status == spool::ReadStatus::failed) return Error{read.reason};
  if (read.status != spool::ReadStatus::ok) return Error{read.reason, ErrorKind::unusable};
  return valid_message_id(location,
                          std::string(spool::header_value(read.article.view(), "Message-ID")));
}

// Gives the lines that have only a message-id their tokens, or else an error.
void locate_in_history(const config::InnSite& site, std::vector<BareLine>& lines) {
  std::vector<std::string> ids;
  for (const BareLine& line : lines) {
    if (line.has_only_id()) ids.push_back(line.location);
  }
  if (ids.empty()) return;
  const auto tokens = site.has_inn() ? spool::find_tokens(site, ids)
                                     : Error{"there is no INN history", ErrorKind::unusable};
  for (BareLine& line : lines) {
    if (!line.has_only_id()) continue;
    if (!tokens) {
      line.message_id = tokens.error();
    } else if (const auto found = tokens->find(spool::history_hash(line.location));
               found != tokens->end()) {
      line.message_id = valid_message_id(found->second, line.location);
      line.location = found->second;
    } else {
      line.message_id = Error{"the history has no token for it", ErrorKind::unusable};
    }
  }
}

Result<> append_durably(const std::string& path, std::string_view text) {
  const auto file = open_file(path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW);
  if (!file) return file.error();
  if (auto written = write_all(file->get(), text, path); !written) return written;
  if (::fdatasync(file->get()) != 0) return os_error(path);
  return sync_directory(folder_of(path));
}

// Returns where they are kept.
Result<std::string> keep_lines(const config::Settings& settings, IdLookup::Keep keep,
                               std::string_view source, std::string_view text) {
  if (keep == IdLookup::Keep::in_inbox) {
    // A file of the same name has the same lines, so replacing it loses none.
    const std::string inbox = config::Layout(settings).inbox;
    const auto name = fmt::format("{}-{:016x}", kKeptNames, XXH3_64bits(text.data(), text.size()));
    if (auto put = config::put_in_inbox(inbox, kKeptNames, name, text); !put) return put.error();
    return inbox;
  }
  if (source.starts_with(kKeptNames)) source = kKeptNames;
  const std::string path = fmt::format("{}/{}.unreadable", settings.backlog_directory, source);
  if (auto appended = append_durably(path, text); !appended) return appended.error();
  return path;
}

// If they cannot be written, the lines are left to be tried again.
void keep_failed_lines(const config::Settings& settings, IdLookup::Keep keep,
                       std::string_view source, std::vector<BareLine>& lines) {
  std::string text;
  for (const BareLine& line : lines) {
    if (line.is_worth_retrying()) text += line.location + "\n";
  }
  if (text.empty()) return;
  const auto path = keep_lines(settings, keep, source, text);
  if (!path) return;
  for (BareLine& line : lines) {
    if (!line.is_worth_retrying()) continue;
    line.message_id = Error{line.message_id.error().message + "; the line is kept in " + *path,
                            ErrorKind::unusable};
  }
}

}  // namespace

void IdLookup::start(std::vector<BareLine> lines, Keep keep, std::string source,
                     std::function<void(std::vector<BareLine>)> then) {
  auto job = [settings = settings_, lines = std::move(lines), keep, source = std::move(source)] {
    const spool::Paths paths = spool::paths_of(*settings, config::Layout(*settings));
    const auto reader =
        spool::Spool::open(paths, settings->max_article_size, spool::Uring::no)->reader();
    std::vector<BareLine> done = lines;
    for (BareLine& line : done) {
      if (!line.has_only_id()) line.message_id = read_message_id(*reader, line.location);
    }
    locate_in_history(settings->site, done);
    if (keep != Keep::no) keep_failed_lines(*settings, keep, source, done);
    return done;
  };
  pool_.compute(std::move(job), std::move(then));
}

}  // namespace ringfeed::input
