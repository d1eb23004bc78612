// What an operator does to a stored queue. Listing needs no lock and keeps no transaction open
// while it visits. The edits need the Lock, and the peer must not be feeding.
#pragma once

#include <array>
#include <functional>
#include <string_view>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

enum class ArticleState { waiting, retrying, aside };

// What a peer is still to be offered, oldest first.
inline constexpr std::array kBacklogStates{ArticleState::retrying, ArticleState::waiting};

struct ListedArticle {
  ArticleState state{};
  Entry entry;     // empty if its record was damaged
  Instant time{};  // when a retry is due, or when it was set aside
  std::uint32_t tries = 0;
  std::string_view reason;  // why it was set aside
  Sequence sequence{};
};

// In queue order, while `visit` says true.
Result<> list(Store& store, PeerId peer, ArticleState state,
              const std::function<bool(const ListedArticle&)>& visit);

// These return how many articles they touched. An empty `message_id` means all.
Result<std::uint64_t> drop(Store& store, PeerId peer, ArticleState state,
                           std::string_view message_id);
Result<std::uint64_t> drop_if(Store& store, PeerId peer, ArticleState state,
                              const std::function<bool(const ListedArticle&)>& is_dropped);
Result<std::uint64_t> requeue(Store& store, PeerId peer, std::string_view message_id);

}  // namespace ringfeed::queue
