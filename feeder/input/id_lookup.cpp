#include "feeder/input/id_lookup.h"

#include "feeder/input/lines/parse.h"
#include "feeder/spool/paths.h"
#include "feeder/spool/wire.h"

namespace ringfeed::input {
namespace {

Result<std::string> read_message_id(spool::Reader& reader, const std::string& location) {
  std::string packed;
  spool::pack_location(location, packed);
  const spool::Read read = reader.read_one(packed, {});
  if (read.status == spool::ReadStatus::failed) return Error{read.reason};
  if (read.status != spool::ReadStatus::ok) return Error{read.reason, ErrorKind::unusable};

  std::string id(spool::header_value(read.article.view(), "Message-ID"));
  const std::string line = location + " " + id;
  const ParsedLine parsed = parse_line(line);
  if (parsed.error != LineError::none || parsed.line.message_id != id) {
    return Error{"its Message-ID header is not valid", ErrorKind::unusable};
  }
  return id;
}

}  // namespace

void IdLookup::start(std::vector<BareLine> lines, std::function<void(std::vector<BareLine>)> then) {
  auto job = [settings = settings_, lines = std::move(lines)] {
    const spool::Paths paths = spool::paths_of(*settings, config::Layout(*settings));
    const auto reader =
        spool::Spool::open(paths, settings->max_article_size, spool::Uring::no)->reader();
    std::vector<BareLine> done = lines;
    for (BareLine& line : done) line.message_id = read_message_id(*reader, line.location);
    return done;
  };
  pool_.compute(std::move(job), std::move(then));
}

}  // namespace ringfeed::input
