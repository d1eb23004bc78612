// Stores the articles of --send, and gives the feeder an input line for each.
//
// A run appends its articles, in wire format, to one file in the `staged` folder, called a segment.
// An article's location is then "%SEGMENT.OFFSET.LENGTH". Syncing each article would be slow, so
// they are committed in groups, in three steps:
//
// 1. The segment is synced.
// 2. The group's lines are synced, and appear in the inbox as one file.
// 3. The group's message-ids are committed to StagedIds.
//
// So no line ever refers to an article that is not on disk, and no id is recorded before its line
// is safe. A crash between two steps can make the next run stage an article again, but never skip
// one.
//
// Only the Stager's thread uses a StagingWriter. After a failure it must not be used again, and the
// groups committed before that stay valid.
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

class StagingWriter {
 public:
  static Result<StagingWriter> open(const config::Layout& layout);

  // Stages the article for those of `peers` that it has not been staged for yet. A different
  // article under a known id is staged for none.
  Result<Staged> add(const RelayedArticle& article, std::span<const std::string_view> peers);

  // The number of articles in the current group.
  std::uint64_t uncommitted() const { return uncommitted_; }
  bool group_is_full() const;

  // Commits the articles added since the last call. Until then the feeder does not see them.
  Result<> commit();

 private:
  StagingWriter(config::Layout layout, StagedIds staged_ids)
      : layout_(std::move(layout)), staged_ids_(std::move(staged_ids)) {}

  Result<> create_segment();
  Result<> append(std::string_view wire);
  void start_writeback();
  Result<> flush();
  Result<> write_to_inbox();

  config::Layout layout_;
  StagedIds staged_ids_;

  Fd segment_;
  std::string segment_path_;
  std::uint64_t segment_number_ = 0;
  std::uint64_t segment_size_ = 0;  // with what is still unwritten
  std::uint64_t committed_size_ = 0;
  std::uint64_t writeback_from_ = 0;
  std::string unwritten_;

  std::string lines_;  // of the current group
  std::uint64_t uncommitted_ = 0;
  std::uint64_t groups_ = 0;
};

// Lets these articles be staged for the peer once more. No StagingWriter may be open.
Result<> forget_staged(const config::Layout& layout, std::string_view peer,
                       std::span<const std::string> message_ids);

Result<> remove_staged_ids(const config::Layout& layout);

// Removes the staged ids and every segment.
Result<> remove_staged(const config::Layout& layout);

}  // namespace ringfeed::importer
