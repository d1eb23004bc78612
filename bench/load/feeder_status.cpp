#include "bench/load/feeder_status.h"

#include <fcntl.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "bench/load/feeder_setup.h"

namespace ringfeed::load {

Result<std::map<std::string, std::uint64_t>> ask_for_backlogs(const TrialPlan& plan) {
  const WorkFiles files(plan.work);
  const std::string path = files.top + "/status.json";
  const auto input = open_file("/dev/null", O_RDONLY);
  if (!input) return input.error();
  const auto output = open_file(path, O_WRONLY | O_CREAT | O_TRUNC);
  if (!output) return output.error();
  const auto child =
      Child::start({control_program(plan), "-c", files.feeder_conf, "status", "--json"},
                   files.inn_conf, input->get(), output->get());
  if (!child) return child.error();
  const Instant deadline = clock_now() + plan.stall_timeout;
  while (!child->exit_code() && clock_now() < deadline) std::this_thread::sleep_for(2ms);

  const auto text = read_file(path, {64 * kMiB});
  if (!text) return text.error();
  try {
    const auto status = nlohmann::json::parse(*text);
    std::map<std::string, std::uint64_t> backlogs;
    for (const auto& peer : status.at("peers")) {
      backlogs[peer.at("name").get<std::string>()] = peer.at("backlog").get<std::uint64_t>();
    }
    return backlogs;
  } catch (const nlohmann::json::exception&) {
    return Error{"ringfeedctl status said: " + printable(trim(text->substr(0, 300)))};
  }
}

}  // namespace ringfeed::load
