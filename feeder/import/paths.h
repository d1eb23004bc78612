// The arguments of --send: files, folders, and "-" for standard input.
#pragma once

#include <span>
#include <string>

#include "feeder/config/settings.h"
#include "feeder/import/collector.h"

namespace ringfeed::importer {

// How much there is to read; zero if a pipe keeps that from being known.
ByteSize measure_paths(const config::Settings& settings, std::span<const std::string> paths,
                       const Collector& collector);

void read_paths(const config::Settings& settings, std::span<const std::string> paths,
                Collector& collector);

}  // namespace ringfeed::importer
