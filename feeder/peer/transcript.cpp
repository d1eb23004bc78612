#include "feeder/peer/transcript.h"

#include <fmt/format.h>

#include <utility>

#include "common/text.h"

namespace ringfeed::peer {
namespace {

constexpr std::uint32_t kLinesPerSecond = 2000;
constexpr std::size_t kMaxLinesKept = 2 * kLinesPerSecond;
constexpr std::size_t kMaxLineBytes = 512;
constexpr Duration kTimeKeptAfterRead = 5s;

std::string left_out(std::uint64_t count) {
  return fmt::format("- * {} left out", count_of(count, "line"));
}

}  // namespace

bool Transcript::take_room() {
  if (clock_.now() >= second_ends_) {
    second_ends_ = clock_.now() + 1s;
    room_ = kLinesPerSecond;
    keep_count_of_left_out();
  }
  if (room_ == 0) {
    ++left_out_;
    return false;
  }
  --room_;
  return true;
}

void Transcript::add(std::uint32_t connection, char mark, std::string_view text) {
  keep(fmt::format("{} {} {}", connection, mark, text.substr(0, kMaxLineBytes)));
}

void Transcript::keep(std::string text) {
  lines_.push_back({clock_.now(), std::move(text)});
  if (lines_.size() <= kMaxLinesKept) return;
  lines_.pop_front();
  ++first_;
}

void Transcript::keep_count_of_left_out() {
  if (left_out_ > 0) keep(left_out(std::exchange(left_out_, 0)));
}

TranscriptPage Transcript::read(std::uint64_t from) {
  const Instant now = clock_.now();
  if (now >= second_ends_) keep_count_of_left_out();
  TranscriptPage page{.next = first_ + lines_.size()};
  const bool has_lapsed = now >= std::exchange(kept_until_, now + kTimeKeptAfterRead);
  if (from == 0) return page;
  if (from >= start_ && from < first_) page.lines.push_back({now, left_out(first_ - from)});
  for (std::uint64_t number = std::max(from, first_); number < page.next; ++number) {
    page.lines.push_back(lines_[number - first_]);
  }
  if (has_lapsed) page.lines.push_back({now, "- * nothing was recorded for a while"});
  return page;
}

void Transcript::forget_if_unread() {
  if (lines_.empty() || clock_.now() < kept_until_) return;
  first_ += std::exchange(lines_, {}).size();
}

}  // namespace ringfeed::peer
