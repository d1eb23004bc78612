// The articles that a batch phase holds until they are answered. It is private to this folder.
//
// Articles are added until the batch is full or the caller ends it. seal() then chooses the leading
// ones that fit the limit, and those are sent. The others stay held for the next batch.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "feeder/nntp/batch_splitter.h"
#include "feeder/nntp/session_io.h"

namespace ringfeed::nntp {

// The count for an article's "#! rnews" line, which takes each line end as one byte. `native` gets
// all of the article that is in memory.
std::uint64_t convert_for_rnews(const OutgoingArticle& article, std::string& native);

class Batch {
 public:
  // `overhead` is what the batch adds to each article.
  Batch(ByteSize limit, std::size_t overhead) : limit_(limit), overhead_(overhead) {}

  void set_limit(ByteSize limit) { limit_ = limit; }
  void add(OutgoingArticle offer);
  std::size_t count() const { return held_.size(); }

  // Also true while the parts of a failed batch are being sent.
  bool full() const;

  // Chooses as many articles as fit the limit, and at least one.
  void seal();
  std::span<const OutgoingArticle> sealed() const { return {held_.data(), sealed_}; }
  ByteSize sealed_size() const;
  bool oversized() const { return sealed_size() > limit_; }

  // Gives the sealed articles their answer and lets go of them, except those that `keep` picks.
  void answer(SessionIo& io, Meaning meaning, const Reply& reply,
              const std::function<bool(const OutgoingArticle&)>& keep = {});

  // The sealed articles have failed in a way that any one of them may have caused. Several stay
  // held, to be sent in smaller batches. A lone one gets an error if it is shown to be bad, and
  // otherwise `meaning`. Returns false if everything fails; all held articles then get `meaning`.
  bool split(SessionIo& io, Meaning meaning, const Reply& reply);

 private:
  std::uint64_t cost(const OutgoingArticle& offer) const { return offer.size() + overhead_; }

  ByteSize limit_;
  std::size_t overhead_;
  std::vector<OutgoingArticle> held_;
  ByteSize held_size_;
  std::size_t sealed_ = 0;
  BatchSplitter splitter_;
};

}  // namespace ringfeed::nntp
