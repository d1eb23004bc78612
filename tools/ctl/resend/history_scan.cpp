#include "tools/ctl/resend/history_scan.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "feeder/spool/location.h"
#include "feeder/spool/wire.h"

namespace ringfeed::ctl {
namespace {

constexpr std::size_t kMaxArticlesAtOnce = 256;
constexpr ByteSize kArticleBytesAtOnce{kMiB};
constexpr std::uint64_t kMaxFaultsLogged = 10;  // of each kind
constexpr std::string_view kGone =
    "is not in the spool: it has expired, or was cancelled or rejected";

}  // namespace

HistoryScan::HistoryScan(const ResendRequest& request, const PeerFeed& feed,
                         spool::HistoryFile& history, spool::Reader& reader, Pick pick)
    : request_(request), feed_(feed), history_(history), reader_(reader), pick_(std::move(pick)) {
  for (const std::string& id : request.message_ids) {
    named_.emplace(spool::history_hash(id), NamedArticle{id, "is not in " + history.path()});
  }
}

Result<> HistoryScan::step() {
  if (next_candidate_ < candidates_.size()) {
    read_candidates();
    return {};
  }
  candidates_.clear();
  next_candidate_ = 0;
  auto lines = history_.read_lines();
  if (!lines) return lines.error();
  is_finished_ = lines->empty();
  while (!lines->empty()) add_candidate(take_until(*lines, '\n'));
  return {};
}

void HistoryScan::add_candidate(std::string_view text) {
  ++counts_.lines;
  const auto line = spool::parse_history_line(text);
  if (!line) {
    if (trim(text).empty()) return;
    ++counts_.damaged;
    if (counts_.damaged <= kMaxFaultsLogged) {
      log::warning("{}:{}: not a history line; skipped", history_.path(), counts_.lines);
    }
    return;
  }
  if (!named_.empty() && !named_.contains(line->hash)) return;
  if (!request_.includes_arrival(line->arrived)) {
    explain(*line, "did not arrive within the times given");
  } else if (line->token.empty()) {
    ++counts_.gone;
    explain(*line, kGone);
  } else {
    candidates_.push_back({*line, counts_.lines});
    spool::pack_location(line->token, candidates_.back().location);
  }
}

void HistoryScan::read_candidates() {
  std::vector<spool::Read> reads(
      std::min(kMaxArticlesAtOnce, candidates_.size() - next_candidate_));
  for (std::size_t i = 0; i < reads.size(); ++i) {
    reads[i].location = candidates_[next_candidate_ + i].location;
  }
  reader_.read(reads, kArticleBytesAtOnce, spool::Wait::yes);
  for (const spool::Read& read : reads) {
    if (read.status == spool::ReadStatus::unread) break;
    judge(candidates_[next_candidate_], read);
    ++next_candidate_;
  }
}

void HistoryScan::judge(const Candidate& candidate, const spool::Read& read) {
  const spool::HistoryLine& line = candidate.line;
  if (read.status != spool::ReadStatus::ok && read.status != spool::ReadStatus::missing) {
    ++counts_.unreadable;
    if (counts_.unreadable <= kMaxFaultsLogged) {
      log::warning("{}:{}: cannot read {}: {}", history_.path(), candidate.line_number, line.token,
                   read.reason);
    }
    explain(line, "cannot be read: ", read.reason);
    return;
  }
  const std::string_view wire = read.article.view();
  if (!wire.empty() && !request_.includes_groups_of(wire)) {
    explain(line, "is in none of the groups given");
    return;
  }
  // The token of an article that has gone may lead to a newer one.
  const std::string_view id = spool::header_value(wire, "Message-ID");
  if (id.empty() || spool::history_hash(id) != line.hash) {
    ++counts_.gone;
    explain(line, kGone);
    return;
  }
  if (const auto reason = feed_.reason_to_withhold(wire)) {
    ++counts_.withheld;
    explain(line, "is not fed to this peer: ", *reason);
    return;
  }
  if (const auto named = named_.find(line.hash); named != named_.end()) {
    named->second.is_picked = true;
  }
  ++counts_.picked;
  pick_(line.token, id);
}

void HistoryScan::explain(const spool::HistoryLine& line, std::string_view why,
                          std::string_view detail) {
  if (const auto named = named_.find(line.hash); named != named_.end()) {
    named->second.why_unpicked = std::string(why).append(detail);
  }
}

std::vector<std::string> HistoryScan::unpicked_ids() const {
  std::vector<std::string> sentences;
  for (const auto& [hash, named] : named_) {
    if (!named.is_picked) sentences.push_back(named.message_id + " " + named.why_unpicked);
  }
  std::ranges::sort(sentences);
  return sentences;
}

}  // namespace ringfeed::ctl
