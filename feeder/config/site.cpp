#include "feeder/config/site.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "common/text.h"
#include "feeder/config/path.h"

namespace ringfeed::config {
namespace {

constexpr const char* kUsualInnConf = "/etc/news/inn.conf";

using Parameters = std::map<std::string, std::string>;

// Removes a value, quoted or bare, from the front of `line`.
std::optional<std::string> take_value(std::string_view& line) {
  if (!line.starts_with('"')) {
    const std::string_view word = line.substr(0, line.find_first_of(" \t;"));
    line.remove_prefix(word.size());
    return std::string(word.starts_with('#') ? std::string_view() : word);
  }
  std::string value;
  for (std::size_t i = 1; i < line.size(); ++i) {
    if (line[i] == '"') {
      line.remove_prefix(i + 1);
      return value;
    }
    if (line[i] == '\\' && i + 1 < line.size()) ++i;
    value += line[i];
  }
  return std::nullopt;
}

bool concerns_us(std::string_view name) {
  return name.starts_with("path") || name.starts_with("sourceaddress");
}

// The file is innd's to judge, so lines that are not ours are passed over whatever they hold.
Parameters parse_parameters(std::string_view text, const std::string& path, Findings& findings) {
  Parameters parameters;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string line(take_until(text, '\n'));
    const std::size_t first = number;
    for (; line.ends_with('\\') && !trim(line).starts_with('#'); ++number) {
      line.pop_back();
      line += take_until(text, '\n');
    }
    for (std::string_view rest = trim(line); !rest.empty() && rest[0] != '#';) {
      const std::string name = lower_case(trim(take_until(rest, ':')));
      rest = trim(rest);
      const auto value = take_value(rest);
      if (concerns_us(name) && !value) {
        findings.add(Severity::error, fmt::format("{}:{}", path, first),
                     "the quote that opens here is never closed");
      } else if (concerns_us(name) && !value->empty()) {
        parameters.emplace(name, *value);  // the first one counts
      }
      rest = trim(rest);
      rest = rest.starts_with(';') ? trim(rest.substr(1)) : std::string_view();
    }
  }
  return parameters;
}

}  // namespace

Site find_site(const FileReader& reader, Findings& findings) {
  const char* variable = std::getenv("INNCONF");
  const bool named = variable != nullptr && *variable != '\0';
  const std::string here = current_directory();
  Site site{.inn_conf = join_path(here, named ? variable : kUsualInnConf)};
  const auto text = read_text(reader, site.inn_conf);
  if (!text) {
    if (named || text.error().code != ENOENT) {
      findings.add(Severity::error, "",
                   text.error().message + (named ? " (named by INNCONF)" : ""));
    }
    return {};
  }

  Parameters parameters = parse_parameters(*text, site.inn_conf, findings);
  const auto path = [&](const char* name, const std::string& base, const char* usual) {
    const std::string& value = parameters[name];
    return value.empty() ? join_path(base, usual) : join_path(here, value);
  };
  // INN insists on pathnews. Without it, the file's own folder serves.
  const bool rooted = parameters.contains("pathnews");
  const std::string pathnews = path("pathnews", folder_of(site.inn_conf), "");
  site.pathetc = path("pathetc", pathnews, rooted ? "etc" : "");
  site.pathspool = path("pathspool", pathnews, "spool");
  site.pathlog = path("pathlog", pathnews, "log");
  site.pathrun = path("pathrun", pathnews, "run");
  site.pathhttp = path("pathhttp", pathnews, "http");
  site.patharticles = path("patharticles", site.pathspool, "articles");
  site.pathoutgoing = path("pathoutgoing", site.pathspool, "outgoing");
  site.sourceaddress = parameters["sourceaddress"];
  site.sourceaddress6 = parameters["sourceaddress6"];
  return site;
}

}  // namespace ringfeed::config
