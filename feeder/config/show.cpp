#include "feeder/config/show.h"

#include <fmt/format.h>

#include "common/print.h"
#include "common/text.h"

namespace ringfeed::config {
namespace {

std::string shown(const KeySpec& key, const std::string& text) {
  if (text.empty()) return "(unset)";
  if (key.type == ValueType::secret) return "(hidden)";
  const std::string safe = printable(text);
  return safe.find_first_of(" #:") == std::string::npos ? safe : '"' + safe + '"';
}

// Prints the keys of a peer if `of_peer` is true, and otherwise those of the process.
void show(const Scope& scope, bool of_peer) {
  for (const KeySpec& key : all_keys()) {
    if (key.level == KeyLevel::not_needed || (key.level != KeyLevel::process) != of_peer) continue;
    const ScopedValue& setting = scope[key.name];
    const std::string origin =
        setting.remark.empty() ? setting.place : setting.place + ", " + setting.remark;
    const std::string entry = fmt::format("{}: {}", key.name, shown(key, setting.value.text));
    print(fmt::format("{}{:<44} # {}\n", of_peer ? "    " : "", entry, printable(origin)));
  }
}

}  // namespace

void show_settings(const Configuration& configuration) {
  const InnSite& site = configuration.settings.site;
  print(fmt::format("# {}\n", site.has_inn() ? "with " + printable(site.inn_conf)
                                             : std::string("with no inn.conf")));
  show(configuration.global, false);
  for (std::size_t i = 0; i < configuration.peers.size(); ++i) {
    print(fmt::format("\npeer {} {{\n", configuration.settings.peers[i]->name));
    show(configuration.peers[i], true);
    print(fmt::format("}}\n"));
  }
  print("\n");
}

}  // namespace ringfeed::config
