#pragma once

#include <functional>
#include <string>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::importer {

struct FolderVisitor {
  std::function<void(const std::string& path, ByteSize size)> file;
  std::function<void(const Error& error)> error;
  std::function<bool()> stopping;
};

// Visits the files below `folder`, numbered names in their order, and follows symbolic links.
// Leaves out hidden names, and the folder `avoided`.
void walk_folder(const std::string& folder, const std::string& avoided,
                 const FolderVisitor& visitor);

}  // namespace ringfeed::importer
