#include "feeder/keeper/pid_file.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "common/files.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::keeper {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

TEST(PidFile, IsRemovedOnlyByTheProcessThatItNames) {
  const testing::TempDir folder;
  {
    const PidFile ours(folder / "pid");
    EXPECT_EQ(*read_file(folder / "pid", {kKiB}), fmt::format("{}\n", ::getpid()));
  }
  EXPECT_THAT(*list_folder(folder.path()), IsEmpty());
  {
    const PidFile ours(folder / "pid");
    folder.write("pid", "1\n");
  }
  EXPECT_THAT(*list_folder(folder.path()), ElementsAre("pid"));
}

}  // namespace
}  // namespace ringfeed::keeper
