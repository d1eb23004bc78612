#include "bench/load/feeder_setup.h"

#include <map>

namespace ringfeed::load {
namespace {

std::string program_of(const TrialPlan& plan) {
  if (!plan.program.empty()) return plan.program;
  if (plan.feeder == FeederKind::innfeed) return "/usr/lib/news/bin/innfeed";
  if (plan.feeder == FeederKind::innxmit) return "/usr/lib/news/bin/innxmit";
  return sibling_program(plan.feeder == FeederKind::limit ? "ringfeed-load" : "ringfeed");
}

std::string port_of(const TrialPlan& plan, const sink::SinkServer& server, std::size_t peer) {
  return std::to_string(plan.target_port != 0 ? plan.target_port : server.peers()[peer].port);
}

Result<std::string> global_settings(const TrialPlan& plan) {
  const WorkFiles files(plan.work);
  std::map<std::string, std::string> settings{
      {"backlog-directory", '"' + files.backlog + '"'},
      {"log-file", '"' + files.log + '"'},
  };
  if (!plan.has_default_settings) {
    settings["initial-connections"] = settings["max-connections"] =
        std::to_string(plan.connections);
  }
  for (const PeerPlan& peer : plan.peers) {
    if (!peer.comes_up() || peer.behaviour.down == Duration::zero()) continue;
    // This peer comes up late. With the default wait of 30 s before a new attempt, the trial would
    // mostly measure that wait.
    settings["initial-reconnect-time"] = settings["max-reconnect-time"] = "1";
  }
  if (plan.feeder == FeederKind::innfeed) {
    // With its default highwater, innfeed sends any small burst to its backlog, and waits there.
    settings.insert({{"initial-sleep", "0"}, {"host-queue-highwater", "1000"}});
  }
  if (plan.feeder == FeederKind::innfeed && !plan.has_default_settings) {
    // innfeed at its fastest: every connection in use from the first, and no file to rewrite as
    // each one opens.
    settings.insert({{"dynamic-method", "0"}, {"status-file", "/dev/null"}});
  }
  for (const std::string& setting : plan.settings) {
    std::string_view value = setting;
    const std::string key(trim(take_until(value, '=')));
    if (key.empty() || value.empty()) {
      return Error{fmt::format("--set takes KEY=VALUE, not \"{}\"", printable(setting))};
    }
    settings[key] = value;
  }
  std::string text;
  for (const auto& [key, value] : settings) text += fmt::format("{}: {}\n", key, value);
  return text;
}

Result<> write_feeder_conf(const TrialPlan& plan, const sink::SinkServer& server) {
  auto text = global_settings(plan);
  if (!text) return text.error();
  for (std::size_t i = 0; i < plan.peers.size(); ++i) {
    const sink::Behaviour& peer = plan.peers[i].behaviour;
    *text += fmt::format("\npeer {} {{\n  ip-name: {}\n  port-number: {}\n", peer.name,
                         plan.target_address, port_of(plan, server, i));
    if (peer.compress) *text += "  compress: true\n";
    if (peer.tls != sink::SinkTls::none) {
      *text += fmt::format("  tls: {}\n  tls-fingerprint: \"{}\"\n",
                           peer.tls == sink::SinkTls::implicit ? "implicit" : "starttls",
                           server.fingerprint());
    }
    *text += "}\n";
  }
  return replace_file(WorkFiles(plan.work).feeder_conf, *text, Durability::cached);
}

std::string batch_file(const TrialPlan& plan, const PeerPlan& peer) {
  return fmt::format("{}/{}.input", WorkFiles(plan.work).backlog, peer.behaviour.name);
}

Result<> write_batches(const TrialPlan& plan, const GeneratedSpool& spool) {
  for (const PeerPlan& peer : plan.peers) {
    if (peer.queued) continue;
    Result<> written =
        replace_file(batch_file(plan, peer), spool.lines(peer.first, peer.end), Durability::cached);
    if (!written) return written;
  }
  return {};
}

Argv limit_command(const TrialPlan& plan, const GeneratedSpool& spool,
                   const sink::SinkServer& server) {
  Argv command{program_of(plan),  "limit",
               spool.directory(), "--wait",
               "--send-method",   plan.send_method,
               "--articles",      std::to_string(plan.peers[0].articles()),
               "--connections",   std::to_string(plan.connections)};
  for (std::size_t i = 0; i < plan.peers.size(); ++i) {
    command.insert(command.end(), {"--port", port_of(plan, server, i)});
  }
  return command;
}

}  // namespace

Result<std::vector<Argv>> set_up_feeder(const TrialPlan& plan, const GeneratedSpool& spool,
                                        const sink::SinkServer& server) {
  const WorkFiles files(plan.work);
  Result<> result = make_directories(files.backlog);
  if (result) {
    result =
        replace_file(files.inn_conf, inn_conf(spool.directory(), files.top), Durability::cached);
  }
  if (result) result = write_feeder_conf(plan, server);
  if (result && plan.batch) result = write_batches(plan, spool);
  if (!result) return result.error();

  std::vector<Argv> commands;
  if (plan.feeder == FeederKind::limit) {
    commands.push_back(limit_command(plan, spool, server));
  } else if (plan.feeder == FeederKind::innxmit) {
    for (std::size_t i = 0; i < plan.peers.size(); ++i) {
      commands.push_back({program_of(plan), "-P", port_of(plan, server, i), plan.target_address,
                          batch_file(plan, plan.peers[i])});
    }
  } else {
    commands.push_back({program_of(plan), "-c", files.feeder_conf});
    if (plan.batch) commands.back().emplace_back("-x");
  }
  return commands;
}

std::string control_program(const TrialPlan& plan) { return program_of(plan) + "ctl"; }

}  // namespace ringfeed::load
