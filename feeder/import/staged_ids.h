// Records which articles --send has staged, and for which peers, in an LMDB file in staged/history.
// An article that is repeated in the input is therefore sent once, and an interrupted run can be
// started again without sending everything twice.
//
// Only the StagingWriter uses it, on the Stager's thread.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "common/lmdb/environment.h"

namespace ringfeed::importer {

// What has become of an article that was to be staged.
enum class Staged {
  yes,
  repeated,
  other_text  // a different article has been staged under its id
};

class StagedIds {
 public:
  struct StagedArticle {
    std::uint64_t checksum = 0;  // tells this article from another with the same id
    std::string peers;           // each name followed by a space
  };

  // Creates the file if need be. Fails if a newer ringfeed wrote it. Its version number also covers
  // the format of the segments.
  static Result<StagedIds> open(const std::string& directory);

  Result<std::optional<StagedArticle>> find(std::string_view message_id) const;

  // find() sees the record at once. A later run sees it only after commit().
  void remember(std::string_view message_id, StagedArticle record);
  Result<> commit();

 private:
  StagedIds() = default;

  std::unique_ptr<lmdb::Environment> environment_;
  lmdb::Table ids_{};
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  std::unordered_map<std::string, StagedArticle, TextHash, std::equal_to<>> pending_;
};

}  // namespace ringfeed::importer
