// Finds the article that makes a batch fail, when one answer covers the whole batch.
//
// Each failure halves the number of articles in the next batch, and each success doubles it, so a
// bad article soon fails alone. That is still no proof, as the receiver may be failing on
// everything. The article is judged bad only if some other batch was taken between two of its
// failures. If several fail alone with nothing taken between them, the search is given up.
//
// It only counts; Batch holds the articles. It is private to this folder.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace ringfeed::nntp {

class BatchSplitter {
 public:
  enum class Diagnosis {
    bad_article,
    unproven,
    outage  // the receiver seems to fail on everything
  };

  bool is_splitting() const { return split_.has_value(); }
  std::size_t max_articles() const { return split_ ? split_->max_articles : SIZE_MAX; }

  // Bad articles come in runs, so the next one should be taken from elsewhere in the batch.
  bool needs_other_article() const { return lone_failures_ > 1; }

  void record_success();
  void record_accepted(std::string_view message_id);

  // For a batch of several articles.
  void record_failure(std::size_t articles);
  Diagnosis record_lone_failure(std::string_view message_id);

  // Every article of the batch that failed has had its answer.
  void finish();

 private:
  struct Split {
    std::size_t max_articles;
    std::uint64_t successes_before;
  };

  std::optional<Split> split_;
  std::uint64_t successes_ = 0;
  std::size_t lone_failures_ = 0;  // in this split, since the last success

  // For each article that has failed alone, successes_ as of its first failure.
  std::map<std::string, std::uint64_t, std::less<>> failed_alone_;
};

}  // namespace ringfeed::nntp
