// Stores articles, and hands the feeder an input line for each, in groups that survive a crash.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "common/fd.h"
#include "feeder/config/layout.h"
#include "feeder/import/relay.h"
#include "feeder/import/staged_ids.h"

namespace ringfeed::importer {

// After a failure it must not be used again. What was committed before it stays whole.
class StagingWriter {
 public:
  static Result<StagingWriter> open(const config::Layout& layout);

  // Stages the article for those of `peers` that it has not been staged for yet, and says whether
  // there were any. A different article under a known id is staged for none.
  Result<bool> add(const RelayedArticle& article, std::span<const std::string_view> peers);

  std::uint64_t uncommitted() const { return uncommitted_; }
  bool group_is_full() const;

  // Articles, then their lines, then the history: a crash between two steps can only repeat.
  Result<> commit();

 private:
  StagingWriter(config::Layout layout, StagedIds staged_ids)
      : layout_(std::move(layout)), staged_ids_(std::move(staged_ids)) {}

  Result<> create_segment();
  Result<> append(std::string_view wire);
  Result<> flush();
  Result<> write_to_inbox();

  config::Layout layout_;
  StagedIds staged_ids_;

  Fd segment_;
  std::string segment_path_;
  std::uint64_t segment_number_ = 0;
  std::uint64_t segment_size_ = 0;  // with what is still unwritten
  std::uint64_t committed_size_ = 0;
  std::string unwritten_;

  std::string lines_;
  std::uint64_t uncommitted_ = 0;
  std::uint64_t groups_ = 0;
};

Result<> remove_staged_ids(const config::Layout& layout);

// Removes the history and every segment.
Result<> remove_staged(const config::Layout& layout);

}  // namespace ringfeed::importer
