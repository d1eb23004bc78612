#include "tools/ctl/resend/history_scan.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "feeder/spool/location.h"
#include "feeder/spool/wire.h"

namespace ringfeed::ctl {
namespace {

using Kind = route::Verdict::Kind;

constexpr std::size_t kMaxArticlesAtOnce = 256;
constexpr ByteSize kArticleBytesAtOnce{kMiB};
constexpr ByteSize kBodyBytesAtOnce{16 * kMiB};
constexpr std::uint64_t kMaxFaultsLogged = 10;  // of each kind
constexpr std::string_view kGone =
    "is not in the spool: it has expired, or was cancelled or rejected";
constexpr std::string_view kMaybeWithheld = "is left out, since innd may have withheld it: ";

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
    reads[i].holding = spool::Holding::headers;
  }
  reader_.read(reads, kArticleBytesAtOnce, spool::Wait::yes);
  std::uint64_t body_bytes = 0;
  for (const spool::Read& read : reads) {
    if (read.status == spool::ReadStatus::unread || body_bytes >= kBodyBytesAtOnce.bytes) break;
    body_bytes += judge(candidates_[next_candidate_], read);
    ++next_candidate_;
  }
}

// Returns whether the read has found the candidate's article. If not, it counts the cause.
bool HistoryScan::check_read(const Candidate& candidate, const spool::Read& read) {
  const spool::HistoryLine& line = candidate.line;
  if (read.status != spool::ReadStatus::ok && read.status != spool::ReadStatus::missing) {
    ++counts_.unreadable;
    if (counts_.unreadable <= kMaxFaultsLogged) {
      log::warning("{}:{}: cannot read {}: {}", history_.path(), candidate.line_number, line.token,
                   read.reason);
    }
    explain(line, "cannot be read: ", read.reason);
    return false;
  }
  const std::string_view wire = read.article.view();
  const std::string_view id = spool::header_value(wire, "Message-ID");
  if (read.status == spool::ReadStatus::ok && id.empty()) {
    record(candidate, line.token, route::Verdict::unknown("its headers end before its Message-ID"));
    return false;
  }
  if (!wire.empty() && !request_.includes_groups_of(wire)) {
    explain(line, "is in none of the groups given");
    return false;
  }
  // The token of an article that has gone may lead to a newer one.
  if (id.empty() || spool::history_hash(id) != line.hash) {
    ++counts_.gone;
    explain(line, kGone);
    return false;
  }
  return true;
}

// Returns how many bytes it had to read beyond the headers.
std::uint64_t HistoryScan::judge(const Candidate& candidate, const spool::Read& read) {
  if (!check_read(candidate, read)) return 0;
  route::StoredArticle article{.headers = read.article.view(),
                               .arrived = candidate.line.arrived,
                               .is_native = read.is_native,
                               .stored_bytes = read.stored_bytes};
  const std::string_view id = spool::header_value(article.headers, "Message-ID");
  if (const route::Verdict verdict = feed_.judge(article); !verdict.is(Kind::needs_size)) {
    record(candidate, id, verdict);
    return 0;
  }
  const spool::Read whole = reader_.read_one(candidate.location, id);
  article.wire = whole.article.view();
  if (check_read(candidate, whole)) record(candidate, id, feed_.judge(article));
  return whole.size();
}

void HistoryScan::record(const Candidate& candidate, std::string_view message_id,
                         const route::Verdict& verdict) {
  RINGFEED_ASSERT(!verdict.is(Kind::needs_size));
  const spool::HistoryLine& line = candidate.line;
  if (verdict.is(Kind::withheld)) {
    ++counts_.withheld;
    explain(line, "is not fed to this peer: ", verdict.reason);
    return;
  }
  if (verdict.is(Kind::unknown)) {
    ++counts_.unknown;
    if (counts_.unknown <= kMaxFaultsLogged && named_.empty()) {
      log::warning("{} {}{}", printable(message_id), kMaybeWithheld, verdict.reason);
    }
    explain(line, kMaybeWithheld, verdict.reason);
    return;
  }
  if (const auto named = named_.find(line.hash); named != named_.end()) {
    named->second.is_picked = true;
  }
  ++counts_.picked;
  pick_(line.token, message_id);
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
