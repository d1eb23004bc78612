// What an operator does to a stored queue: list, drop, requeue and move one peer's articles.
//
// Any thread that may wait for the disk can call these. Listing needs no lock, and keeps no
// transaction open while it visits, so a slow reader does not make the file grow. The edits need
// the Lock, and the peer must not be feeding, since its WaitingArticles and Retries would not learn
// of them. A large edit takes several commits, so one that fails may be partly done.
#pragma once

#include <array>
#include <functional>
#include <string_view>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

enum class ArticleState { waiting, retrying, aside };

constexpr std::string_view name_of(ArticleState state) {
  if (state == ArticleState::waiting) return "waiting";
  return state == ArticleState::retrying ? "retrying" : "aside";
}

// The states of the articles that a peer is still to be offered. Retries are usually the older.
inline constexpr std::array kBacklogStates{ArticleState::retrying, ArticleState::waiting};
inline constexpr std::array kAllStates{ArticleState::waiting, ArticleState::retrying,
                                       ArticleState::aside};

struct ListedArticle {
  ArticleState state{};
  Entry entry;     // empty if its record was damaged; valid only during the visit
  Instant time{};  // when a retry is due, or when it was set aside
  RetryHistory history;
  std::string_view reason;  // why it was set aside
  Sequence sequence{};
};

// Visits the articles until `visit` returns false: retries by due time, and the others by sequence.
Result<> list(Store& store, PeerId peer, ArticleState state,
              const std::function<bool(const ListedArticle&)>& visit);

// The edits return how many articles they changed.
Result<std::uint64_t> drop_all(Store& store, PeerId peer, ArticleState state);
// `committed` is called whenever all that has been chosen so far is gone from the disk.
Result<std::uint64_t> drop_if(Store& store, PeerId peer, ArticleState state,
                              const std::function<bool(const ListedArticle&)>& is_dropped,
                              const std::function<void()>& committed = {});
// Turns articles that were set aside into retries that are due at once. It skips any whose entry
// was damaged. An empty `message_id` stands for all articles.
Result<std::uint64_t> restore_aside(Store& store, PeerId peer, std::string_view message_id);
// Gives all the articles of one peer to another, each in the state that it is in. An article leaves
// the one and joins the other in the same transaction, so a crash can neither lose nor double it.
Result<std::uint64_t> move_all(Store& store, PeerId from, PeerId to);

}  // namespace ringfeed::queue
