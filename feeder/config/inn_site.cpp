#include "feeder/config/inn_site.h"

#include <elf.h>
#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>

#include "common/fd.h"
#include "common/path.h"
#include "common/text.h"

namespace ringfeed::config {
namespace {

constexpr const char* kPackagedInnConf = "/etc/news/inn.conf";
constexpr const char* kSourceInnConf = "/usr/local/news/etc/inn.conf";

using InnParameters = std::map<std::string, std::string>;

// Removes a value, quoted or bare, from the front of `line`. Returns nothing if its quote is never
// closed.
std::optional<std::string> take_parameter_value(std::string_view& line) {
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

bool is_needed_parameter(std::string_view name) {
  return name.starts_with("path") || name.starts_with("sourceaddress") ||
         name.starts_with("runas") || name == "hismethod" || name == "dontrejectfiltered" ||
         name == "ignorenewsgroups" || name == "mergetogroups" || name == "verifygroups" ||
         name == "wanttrash" || name == "xrefslave";
}

bool is_true_parameter(std::string_view value) {
  const std::string word = lower_case(value);
  return word == "true" || word == "yes" || word == "on";
}

// Checking the file is innd's job, so faults in parameters that ringfeed does not need are ignored.
InnParameters parse_parameters(std::string_view text, const std::string& path, Findings& findings) {
  InnParameters parameters;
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
      const auto value = take_parameter_value(rest);
      if (is_needed_parameter(name) && !value) {
        findings.add(Severity::error, fmt::format("{}:{}", path, first),
                     "the quote that opens here is never closed");
      } else if (is_needed_parameter(name) && !value->empty()) {
        parameters.emplace(name, *value);  // the first one counts
      }
      rest = trim(rest);
      rest = rest.starts_with(';') ? trim(rest.substr(1)) : std::string_view();
    }
  }
  return parameters;
}

struct InnConfFile {
  std::string path;
  std::string text;
};

// Returns `below` joined to the path in the variable, or nothing if the variable is unset or empty.
std::optional<std::string> path_from_environment(const char* variable, std::string_view below) {
  const char* value = std::getenv(variable);
  if (value == nullptr || *value == '\0') return std::nullopt;
  return join_path(join_path(current_directory(), value), below);
}

std::optional<InnConfFile> read_inn_conf(const ReadFile& reader, Findings& findings) {
  if (const auto named = path_from_environment("INNCONF", "")) {
    auto text = read_text(reader, *named);
    if (text) return InnConfFile{*named, std::move(*text)};
    findings.add(Severity::error, "", text.error().message + " (named by INNCONF)");
    return std::nullopt;
  }
  for (const std::optional<std::string>& path :
       {path_from_environment("NEWSETC", "inn.conf"),
        path_from_environment("NEWSHOME", "etc/inn.conf"),
        std::optional<std::string>(kPackagedInnConf), std::optional<std::string>(kSourceInnConf)}) {
    if (!path) continue;
    auto text = read_text(reader, *path);
    if (text) return InnConfFile{*path, std::move(*text)};
    const ErrorKind kind = text.error().kind;
    if (kind == ErrorKind::not_found || kind == ErrorKind::not_directory) continue;
    // The news user's home is often closed to other users. They may mean to feed without INN, so
    // that is only a warning.
    const bool is_closed_home = kind == ErrorKind::access_denied && *path != kPackagedInnConf;
    findings.add(is_closed_home ? Severity::warning : Severity::error, "",
                 text.error().message + "; run as the news user, or set INNCONF to another file");
    if (!is_closed_home) break;
  }
  return std::nullopt;
}

bool is_32_bit_program(const std::string& path) {
  const auto file = open_file(path, O_RDONLY | O_NONBLOCK);
  std::array<char, EI_NIDENT> start{};
  return file && ::read(file->get(), start.data(), start.size()) == EI_NIDENT &&
         std::string_view(start.data(), SELFMAG) == ELFMAG && start[EI_CLASS] == ELFCLASS32;
}

}  // namespace

InnSite find_inn_site(const ReadFile& reader, Findings& findings) {
  const std::optional<InnConfFile> file = read_inn_conf(reader, findings);
  if (!file) return {};
  InnSite site{.inn_conf = file->path};
  const std::string here = current_directory();
  InnParameters parameters = parse_parameters(file->text, site.inn_conf, findings);
  const auto path = [&](const char* name, const std::string& base, const char* usual) {
    const std::string& value = parameters[name];
    return value.empty() ? join_path(base, usual) : join_path(here, value);
  };
  // INN requires pathnews. If it is missing all the same, inn.conf's own folder stands in for both
  // pathnews and pathetc.
  const bool rooted = parameters.contains("pathnews");
  const std::string pathnews = path("pathnews", folder_of(site.inn_conf), "");
  site.pathetc = path("pathetc", pathnews, rooted ? "etc" : "");
  site.pathdb = path("pathdb", pathnews, "db");
  site.pathhistory = path("pathhistory", site.pathdb, "");
  site.pathspool = path("pathspool", pathnews, "spool");
  site.pathlog = path("pathlog", pathnews, "log");
  site.pathrun = path("pathrun", pathnews, "run");
  site.pathhttp = path("pathhttp", pathnews, "http");
  site.patharticles = path("patharticles", site.pathspool, "articles");
  site.pathoutgoing = path("pathoutgoing", site.pathspool, "outgoing");
  site.is_32_bit = is_32_bit_program(path("pathbin", pathnews, "bin") + "/innd");
  site.pathhost = parameters["pathhost"];
  site.pathalias = parameters["pathalias"];
  site.pathcluster = parameters["pathcluster"];
  site.hismethod = parameters["hismethod"];
  site.dontrejectfiltered = is_true_parameter(parameters["dontrejectfiltered"]);
  site.ignorenewsgroups = is_true_parameter(parameters["ignorenewsgroups"]);
  site.mergetogroups = is_true_parameter(parameters["mergetogroups"]);
  site.verifygroups = is_true_parameter(parameters["verifygroups"]);
  site.wanttrash = is_true_parameter(parameters["wanttrash"]);
  site.xrefslave = is_true_parameter(parameters["xrefslave"]);
  site.runasuser = parameters.try_emplace("runasuser", "news").first->second;
  site.runasgroup = parameters.try_emplace("runasgroup", "news").first->second;
  site.sourceaddress = parameters["sourceaddress"];
  site.sourceaddress6 = parameters["sourceaddress6"];
  return site;
}

}  // namespace ringfeed::config
