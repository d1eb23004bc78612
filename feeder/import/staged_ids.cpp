#include "feeder/import/staged_ids.h"

#include <fmt/format.h>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

// meta: "version" -> decimal.  ids: message-id -> hexadecimal checksum, a space, the peers.
constexpr std::string_view kVersion = "1";

}  // namespace

Result<StagedIds> StagedIds::open(const std::string& directory) {
  auto environment = lmdb::Environment::open(directory, lmdb::Access::read_write);
  if (!environment) return environment.error();
  StagedIds history;
  history.environment_ = std::move(*environment);
  std::string version;
  const auto written = history.environment_->write([&](lmdb::Transaction& txn) {
    const lmdb::Table meta = txn.create_table("meta");
    version = txn.get(meta, "version").value_or(kVersion);
    if (version != kVersion) return;
    txn.put(meta, "version", kVersion);
    history.ids_ = txn.create_table("ids");
  });
  if (!written) return written.error();
  if (version != kVersion) {
    return Error{
        fmt::format("{}: a newer ringfeed wrote this in format {}; this one reads format {}",
                    directory, version, kVersion)};
  }
  return history;
}

Result<std::optional<StagedIds::Record>> StagedIds::find(std::string_view message_id) const {
  if (const auto found = pending_.find(message_id); found != pending_.end()) {
    return std::optional(found->second);
  }
  std::optional<Record> record;
  const auto read = environment_->read([&](lmdb::Transaction& txn) {
    auto value = txn.get(ids_, message_id);
    if (!value) return;
    // A damaged record is forgotten: a repeated offer is cheaper than a loss.
    const auto checksum = parse_integer<std::uint64_t>(take_until(*value, ' '), 16);
    if (checksum) record = Record{*checksum, std::string(*value)};
  });
  if (!read) return read.error();
  return record;
}

void StagedIds::remember(std::string_view message_id, Record record) {
  pending_.insert_or_assign(std::string(message_id), std::move(record));
}

Result<> StagedIds::commit() {
  auto written = environment_->write([&](lmdb::Transaction& txn) {
    for (const auto& [id, record] : pending_) {
      txn.put(ids_, id, fmt::format("{:x} {}", record.checksum, record.peers));
    }
  });
  if (written) pending_.clear();
  return written;
}

}  // namespace ringfeed::importer
