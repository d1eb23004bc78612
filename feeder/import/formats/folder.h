// Walks a folder that was given to --send. It waits for the disk, and calls the visitor on the
// caller's thread.
#pragma once

#include <functional>
#include <string>

#include "common/result.h"
#include "common/size.h"
#include "feeder/import/formats/file_names.h"

namespace ringfeed::importer {

struct FolderVisitor {
  std::function<void(const std::string& path, ByteSize size, const Expectation& expected)> file;
  std::function<void(const std::string& path, std::string_view reason)> skip;
  std::function<void(const Error& error)> error;
  std::function<bool()> stopping;
};

// Visits the files below `folder`, sorted so that "9" comes before "10". It follows symbolic links,
// except those that would loop. It skips what file_names.h rules out, and the folder `avoided`.
// After an error it goes on with the other files.
void walk_folder(const std::string& folder, const std::string& avoided,
                 const FolderVisitor& visitor);

}  // namespace ringfeed::importer
