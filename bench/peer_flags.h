// The command-line flags that describe simulated peers, shared by ringfeed-sink and ringfeed-load.
// Each key of a Behaviour is a flag that applies to all peers, and each --peer describes one kind
// of peer and overrides those flags. Used by the main thread only.
#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "bench/sink/behaviour.h"

namespace ringfeed::sink {

class PeerFlags {
 public:
  // Adds the flags to `app`. This object must stay in place until `app` has parsed them.
  void add_to(CLI::App& app) {
    for (const BehaviourKey& key : behaviour_keys()) {
      const std::string name = key.name;
      const auto remember = [this, name](const std::string& value) {
        shared_ += name + "=" + value + ",";
      };
      app.add_option_function<std::string>("--" + name, remember, key.help)
          ->type_name(key.value_form)
          ->group("Peers");
    }
    app.add_option("--peer", own_, "A peer that differs from the flags above; may be repeated")
        ->type_name("KEY=VALUE,...")
        ->allow_extra_args(false)
        ->group("Peers");
  }

  // Sets what the flags start from, as "key=value,key=value".
  void set_defaults(std::string_view settings) { shared_.insert(0, std::string(settings) + ","); }

  // One "key=value,key=value" string for each --peer, or a single one if there was no --peer. The
  // shared flags come first in each, so that the peer's own keys win.
  std::vector<std::string> settings() const {
    std::vector<std::string> all = own_.empty() ? std::vector<std::string>(1) : own_;
    for (std::string& one : all) one.insert(0, shared_);
    return all;
  }

 private:
  std::string shared_;
  std::vector<std::string> own_;
};

}  // namespace ringfeed::sink
