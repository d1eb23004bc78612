// What the feeder's processes find on their machine.
#pragma once

#include "tests/sim/machine/machine.h"
#include "tests/sim/network.h"
#include "tests/sim/oracle.h"

namespace ringfeed::sim {

class Senders;
struct Worker;

struct Installation {
  World& world;
  Machine& machine;
  Network& network;
  Oracle& oracle;
  // The configuration file as it is now. A worker reads it when it starts, and at a reload.
  std::shared_ptr<const config::Settings> settings;

  // These are set while a worker has the queue open.
  Worker* worker = nullptr;
  Senders* senders = nullptr;
};

}  // namespace ringfeed::sim
