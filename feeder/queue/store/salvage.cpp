#include "feeder/queue/store/salvage.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/lmdb/page_scan.h"
#include "common/log.h"
#include "common/text.h"
#include "feeder/queue/store/recipient_resolver.h"
#include "feeder/queue/store/replacement.h"

namespace ringfeed::queue {

using format::key_part;
using format::peer_in;
using format::unseal;

namespace {

constexpr std::size_t kBytesPerCommit = 4 * kMiB;
constexpr const char* kUncertainReason =
    "salvaged from a damaged queue, and may be sent already or meant for another peer";

// The name of a row's table. If the row's page was cut off from its table, the table is told from
// the sizes and contents of the key and the value.
std::string_view table_of(const lmdb::FoundRow& found) {
  if (!found.table.empty()) return found.table;
  const auto [key, value] = found.row;
  if (key.empty()) return "chunks";
  if (key == format::kVersionKey || key == format::kNextKey) return "meta";
  const bool is_text = key.front() != '\0';
  if (is_text) return printable(key) == key ? "notes" : "damaged";
  switch (key.size()) {
    case sizeof(PeerId):
      return "peers";
    case sizeof(ChunkId):
      return unseal<Bitmap>(value) ? "holders" : "chunks";
    case sizeof(PeerId) + sizeof(ChunkId):
      return value.size() == format::seal(Bitmap()).size() ? "waiting" : "aside";
    default:
      return "retries";
  }
}

// index() is the first pass over the file, and copy() the second.
class Salvager {
 public:
  explicit Salvager(Store& target) : target_(target) {}

  Result<Salvaged> copy_from(const std::string& directory) {
    const auto scan = lmdb::scan_pages(directory, [this](const auto& found) { index(found); });
    if (!scan) return scan.error();
    if (version_ && parse_integer<unsigned>(*version_) > kFormatVersion) {
      return unknown_format(directory, *version_);
    }
    std::map<PeerId, std::uint64_t> waiting;
    for (const auto& [peer, facts] : peers_) {
      if (facts.totals) waiting[peer] = facts.totals->waiting;
    }
    recipients_.fill_gaps(waiting);
    for (const auto& [peer, facts] : peers_) changes_.new_peers[peer] = name_of(peer);
    const auto copied = lmdb::scan_pages(directory, [this](const auto& found) { copy(found); });
    if (!copied) return copied.error();
    commit();
    if (result_) result_ = target_.reserve_numbers_below(next_);
    if (!result_) return result_.error();
    return report(scan->lost_header);
  }

 private:
  struct PeerFacts {
    std::string name;
    std::optional<Totals> totals;
    std::uint64_t saved = 0;
    std::uint64_t uncertain = 0;
  };

  void index(const lmdb::FoundRow& found) {
    const std::string_view table = table_of(found);
    const auto [key, value] = found.row;
    if (table == "meta" && key == format::kVersionKey) {
      version_ = value;
    } else if (table == "meta") {
      if (const auto next = unseal<Sequence>(value)) next_ = std::max(next_, next->head);
    } else if (table == "notes" && key.starts_with(format::kNamePrefix)) {
      if (!found.may_be_stale) names_[std::string(key)] = value;
    } else if (table == "notes") {
      // A stale note is dropped. It could be a read position in an input file that has been
      // replaced since, and lines would then be skipped.
      if (!found.may_be_stale) changes_.notes[std::string(key)] = value;
    } else if (table == "peers") {
      index_peer(found);
    } else if (table == "chunks" && key.empty()) {
      recipients_.add_entries_without_key(Block::decode(value));
    } else if (table == "chunks") {
      recipients_.add_entries(ChunkId{key_part(key, 0)});
    } else if (table == "holders") {
      index_holders(found);
    } else if (table == "waiting") {
      index_bitmap(found);
    } else if (table == "retries" || table == "aside") {
      if (is_plausible(peer_in(key))) peers_.try_emplace(peer_in(key));
    }
  }

  // Keys have no checksum. Peers are numbered from zero and some arrays are sized by the highest
  // number, so a huge number from a damaged key must not get through.
  static bool is_plausible(PeerId peer) { return number(peer) < (1U << 24); }

  void index_peer(const lmdb::FoundRow& found) {
    const auto record = unseal<Totals>(found.row.value);
    if (!record || !is_plausible(peer_in(found.row.key))) return;
    PeerFacts& peer = peers_[peer_in(found.row.key)];
    if (found.may_be_stale && peer.totals) return;
    peer.name = record->tail;
    if (!found.may_be_stale) peer.totals = record->head;
  }

  void index_holders(const lmdb::FoundRow& found) {
    std::optional<format::Holders> holders = format::Holders::decode(found.row.value);
    if (!holders || found.may_be_stale) return;
    for (const PeerId peer : holders->peers) peers_.try_emplace(peer);
    recipients_.add_holders(ChunkId{key_part(found.row.key, 0)}, holders->stored,
                            std::move(holders->peers));
  }

  void index_bitmap(const lmdb::FoundRow& found) {
    const auto record = unseal<Bitmap>(found.row.value);
    const PeerId peer = peer_in(found.row.key);
    if (!record || !is_plausible(peer)) return;
    peers_.try_emplace(peer);
    recipients_.add_bitmap(peer, ChunkId{key_part(found.row.key, sizeof peer)}, record->head,
                           !found.may_be_stale);
  }

  std::string name_of(PeerId peer) const {
    if (const std::string& name = peers_.at(peer).name; !name.empty()) return name;
    const auto copy = names_.find(format::name_note(peer));
    return copy != names_.end() ? copy->second : stand_in_name(peer);
  }

  void copy(const lmdb::FoundRow& found) {
    const std::string_view table = table_of(found);
    if (table == "chunks") copy_chunk(found);
    if (table == "retries") copy_retry(found);
    if (table == "aside") copy_aside(found);
    if (uncommitted_bytes_ >= kBytesPerCommit) commit();
  }

  void copy_chunk(const lmdb::FoundRow& found) {
    const std::optional<ChunkId> chunk = found.row.key.empty()
                                             ? recipients_.key_of(entries_without_key_++)
                                             : ChunkId{key_part(found.row.key, 0)};
    if (!chunk) return;
    const auto block = std::make_shared<const Block>(Block::decode(found.row.value));
    Arrival arrival{.chunk = *chunk, .block = block};
    for (const auto& [peer, owed_slots] : recipients_.take(*chunk, block->slots())) {
      const Bitmap certain = found.may_be_stale ? Bitmap() : owed_slots.certain;
      peers_[peer].saved += certain.count();
      if (!certain.empty()) arrival.recipients.push_back({peer, certain});
      for (Bitmap uncertain = owed_slots.possible & ~certain; !uncertain.empty();) {
        const Slot slot = uncertain.take_lowest();
        set_aside(peer, sequence_of(*chunk, slot), (*block)[slot]);
      }
    }
    if (arrival.recipients.empty()) return;
    next_ = std::max(next_, arrival.end());
    uncommitted_bytes_ += block->bytes().size();
    changes_.arrivals.push_back(std::make_shared<const Arrival>(std::move(arrival)));
  }

  void copy_retry(const lmdb::FoundRow& found) {
    const PeerId peer = peer_in(found.row.key);
    const RetryKey key = format::retry_in(found.row.key);
    const auto record = unseal<RetryHistory>(found.row.value);
    const Block alone = Block::decode(record ? record->tail : "");
    if (!alone.slots().test(0) || !is_plausible(peer)) return;
    if (found.may_be_stale) {
      set_aside(peer, key.sequence, alone[0]);
      return;
    }
    ++peers_[peer].saved;
    account_for(key.sequence, found.row.value.size());
    changes_.retries_added.push_back({peer, key, record->head, std::string(record->tail)});
  }

  void copy_aside(const lmdb::FoundRow& found) {
    const PeerId peer = peer_in(found.row.key);
    std::optional<Aside> aside = format::decode_aside(found.row);
    if (!aside || !is_plausible(peer)) return;
    ++peers_[peer].saved;
    account_for(aside->sequence, found.row.value.size());
    changes_.asides_added.emplace_back(peer, std::move(*aside));
  }

  void set_aside(PeerId peer, Sequence sequence, const Entry& entry) {
    Aside aside{sequence, entry.arrived, kUncertainReason, Block::encode_alone(entry)};
    ++peers_[peer].uncertain;
    account_for(sequence, aside.entry.size() + aside.reason.size());
    changes_.asides_added.emplace_back(peer, std::move(aside));
  }

  // For each retry or article set aside: keeps its sequence from being used again, and counts its
  // bytes towards the next commit.
  void account_for(Sequence sequence, std::size_t bytes) {
    if (sequence < kEndOfQueue) next_ = std::max(next_, Sequence{number(sequence) + 1});
    uncommitted_bytes_ += bytes;
  }

  void commit() {
    if (result_) result_ = target_.apply(changes_);
    changes_ = {};
    uncommitted_bytes_ = 0;
  }

  Salvaged report(bool lost_header) const {
    Salvaged salvaged{.lost_header = lost_header};
    for (const auto& [id, facts] : peers_) {
      Salvaged::PeerReport& peer = salvaged.peers[id];
      peer = {name_of(id), facts.saved, facts.uncertain};
      if (!facts.totals) continue;
      const std::uint64_t had =
          facts.totals->waiting + facts.totals->retrying + facts.totals->aside;
      // More may be found than the peer had, since the uncertain articles include guesses.
      peer.lost = had - std::min(had, facts.saved + facts.uncertain);
    }
    return salvaged;
  }

  Store& target_;
  std::optional<std::string> version_;
  Sequence next_{};
  std::map<std::string, std::string> names_;  // by the key of their note
  std::map<PeerId, PeerFacts> peers_;
  RecipientResolver recipients_;
  std::size_t entries_without_key_ = 0;
  Changes changes_;
  std::size_t uncommitted_bytes_ = 0;
  Result<> result_;  // the first failed write; nothing is written after it
};

}  // namespace

Result<Salvaged> salvage(const std::string& directory) {
  Replacement replacement(directory, ".salvage");
  Result<Salvaged> salvaged = [&]() -> Result<Salvaged> {
    const auto target = Store::open(replacement.path(), lmdb::Access::read_write);
    if (!target) return target.error();
    return Salvager(**target).copy_from(directory);
  }();
  if (!salvaged) return salvaged;
  if (auto installed = replacement.install(); !installed) return installed.error();
  salvaged->kept_as = replacement.keep_old_as(
      fmt::format("{}.damaged-{}", directory, wall_now().time_since_epoch() / 1s));
  return salvaged;
}

void log_salvage(const Salvaged& salvaged) {
  log::error("ME the queue was damaged, and has been rebuilt; the old file was moved to {}",
             salvaged.kept_as);
  if (salvaged.lost_header) {
    log::error("ME salvage: a header of the file was lost, and with it perhaps the last commit");
  }
  for (const auto& [id, peer] : salvaged.peers) {
    if (peer.saved + peer.uncertain == 0 && peer.lost == 0U) continue;
    log::error("{} salvage: {} saved, {} set aside as uncertain, {} unreadable", peer.name,
               peer.saved, peer.uncertain,
               peer.lost ? std::to_string(*peer.lost) : "an unknown number");
  }
}

}  // namespace ringfeed::queue
