// The flags that describe simulated peers, the same in both bench programs.
#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <vector>

#include "bench/sink/behaviour.h"

namespace ringfeed::sink {

class PeerFlags {
 public:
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

  // "key=value,key=value" for each kind of peer.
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
