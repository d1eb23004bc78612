// -C and --show.
#include <fmt/format.h>

#include <cstdio>

#include "common/text.h"
#include "feeder/config/load.h"
#include "feeder/config/reading.h"

namespace ringfeed::config {
namespace {

std::string shown(const Key& key, const std::string& text) {
  if (text.empty()) return "(unset)";
  if (key.type == Type::secret) return "(hidden)";
  const std::string safe = printable(text);
  return safe.find_first_of(" #:") == std::string::npos ? safe : '"' + safe + '"';
}

void show(const Scope& scope, bool of_peer) {
  for (const Key& key : all_keys()) {
    if (key.reach == Reach::not_needed || (key.reach != Reach::process) != of_peer) continue;
    const Setting& setting = scope[key.name];
    const std::string origin =
        setting.remark.empty() ? setting.place : setting.place + ", " + setting.remark;
    const std::string entry = fmt::format("{}: {}", key.name, shown(key, setting.value.text));
    fmt::print("{}{:<44} # {}\n", of_peer ? "    " : "", entry, printable(origin));
  }
}

void show_all(const Reading& reading) {
  fmt::print("# {}\n", reading.site.has_inn() ? "with " + printable(reading.site.inn_conf)
                                              : std::string("with no inn.conf"));
  show(reading.global, false);
  for (std::size_t i = 0; i < reading.peers.size(); ++i) {
    fmt::print("\npeer {} {{\n", reading.settings.peers[i]->name);
    show(reading.peers[i], true);
    fmt::print("}}\n");
  }
  fmt::print("\n");
}

void print(const Finding& finding) {
  const std::string_view label = finding.severity == Severity::note      ? "note: "
                                 : finding.severity == Severity::warning ? "warning: "
                                                                         : "";
  fmt::print(stderr, "{}{}{}{}\n", finding.place, finding.place.empty() ? "" : ": ", label,
             finding.cause);
}

}  // namespace

int check(const Options& options) {
  const Reading reading = read_configuration(options, read_from_disk);
  for (const Finding& finding : reading.findings.all()) print(finding);
  if (reading.findings.first(Severity::error) != nullptr) return 1;
  if (options.show_settings) show_all(reading);

  const bool sound = reading.findings.first(Severity::mistake) == nullptr;
  const std::size_t peers = reading.settings.peers.size();
  fmt::print("{}: {}, {} peer{}\n", printable(reading.settings.config_file),
             sound ? "ok" : "has mistakes, but would load", peers, peers == 1 ? "" : "s");
  return sound ? 0 : 1;
}

}  // namespace ringfeed::config
