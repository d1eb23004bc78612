// Goes through the history once, and picks the articles that a request selects and that the peer is
// fed. Only the main thread uses it.
//
// The history has neither message-ids nor newsgroups. So a line is first judged by its time and its
// hash, which is quick, and the headers of each line that passes are then read from the spool. A
// body is read only if the verdict turns on the article's exact size.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/spool/history.h"
#include "feeder/spool/reader.h"
#include "tools/ctl/resend/peer_feed.h"
#include "tools/ctl/resend/request.h"

namespace ringfeed::ctl {

struct ScanCounts {
  std::uint64_t lines = 0;
  std::uint64_t picked = 0;
  std::uint64_t withheld = 0;    // the peer is not fed them
  std::uint64_t unknown = 0;     // nothing shows whether the peer was fed them
  std::uint64_t gone = 0;        // expired or cancelled, or never stored
  std::uint64_t unreadable = 0;  // articles that could not be judged
  std::uint64_t damaged = 0;     // lines that could not be parsed
};

class HistoryScan {
 public:
  using Pick = std::function<void(std::string_view token, std::string_view message_id)>;

  HistoryScan(const ResendRequest& request, const PeerFeed& feed, spool::HistoryFile& history,
              spool::Reader& reader, Pick pick);

  // Reads at most a megabyte of history or a few megabytes of articles. The first few damaged
  // lines, unreadable articles and unknown verdicts are logged.
  Result<> step();
  bool is_finished() const { return is_finished_; }

  const ScanCounts& counts() const { return counts_; }

  // For each of the request's message-ids that has not been picked, a sentence that says why.
  std::vector<std::string> unpicked_ids() const;

 private:
  struct Candidate {
    spool::HistoryLine line;
    std::uint64_t line_number;
    std::string location;
  };
  struct NamedArticle {
    std::string message_id;
    std::string why_unpicked;
    bool is_picked = false;
  };

  void add_candidate(std::string_view text);
  void read_candidates();
  bool check_read(const Candidate& candidate, const spool::Read& read);
  std::uint64_t judge(const Candidate& candidate, const spool::Read& read);
  void record(const Candidate& candidate, std::string_view message_id,
              const route::Verdict& verdict);
  void explain(const spool::HistoryLine& line, std::string_view why, std::string_view detail = {});

  const ResendRequest& request_;
  const PeerFeed& feed_;
  spool::HistoryFile& history_;
  spool::Reader& reader_;
  Pick pick_;
  std::map<std::string, NamedArticle, std::less<>> named_;  // by hash
  std::vector<Candidate> candidates_;  // they point into the lines that were read last
  std::size_t next_candidate_ = 0;
  ScanCounts counts_;
  bool is_finished_ = false;
};

}  // namespace ringfeed::ctl
