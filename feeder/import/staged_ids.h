// Which articles have been staged, and for whom. It is what makes a repeated article go once, and
// lets an interrupted run start again without sending everything twice.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/lmdb/environment.h"

namespace ringfeed::importer {

class StagedIds {
 public:
  struct StagedArticle {
    std::uint64_t checksum = 0;  // tells this article from another with the same id
    std::string peers;           // each name followed by a space
  };

  // Refuses a format newer than ours. The version covers the segments beside it too.
  static Result<StagedIds> open(const std::string& directory);

  Result<std::optional<StagedArticle>> find(std::string_view message_id) const;

  // find() sees it at once, and the next run after commit().
  void remember(std::string_view message_id, StagedArticle record);
  Result<> commit();

 private:
  StagedIds() = default;

  std::unique_ptr<lmdb::Environment> environment_;
  lmdb::Table ids_{};
  std::map<std::string, StagedArticle, std::less<>> pending_;
};

}  // namespace ringfeed::importer
