// Reads the arguments of --send, which are files, folders, and "-" for standard input. A file may
// be in any format of formats/detect.h, or a list of further files and storage tokens.
//
// These functions block until they have finished or the collector is stopping, so they run on the
// Stager's thread.
#pragma once

#include <span>
#include <string>

#include "feeder/config/settings.h"
#include "feeder/import/collector.h"

namespace ringfeed::importer {

// Returns how many bytes there are to read, or zero if that is unknown because one is a pipe.
ByteSize measure_paths(const config::Settings& settings, std::span<const std::string> paths,
                       const Collector& collector);

// Gives every article and every fault to the collector. The feeder's own queue folder is skipped.
void read_paths(const config::Settings& settings, std::span<const std::string> paths,
                Collector& collector);

}  // namespace ringfeed::importer
