#include "feeder/import/staged_ids.h"

#include <fmt/format.h>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

// The tables are:
//
//   meta   "version"  -> the version, in decimal
//   ids    message-id -> the checksum in hexadecimal, a space, and the peers
constexpr std::string_view kVersion = "1";

}  // namespace

Result<StagedIds> StagedIds::open(const std::string& directory) {
  auto environment = lmdb::Environment::open(directory, lmdb::Access::read_write);
  if (!environment) return environment.error();
  StagedIds staged_ids;
  staged_ids.environment_ = std::move(*environment);
  std::string version;
  const auto written = staged_ids.environment_->write([&](lmdb::Transaction& txn) {
    const lmdb::Table meta = txn.create_table("meta");
    version = txn.get(meta, "version").value_or(kVersion);
    if (version != kVersion) return;
    txn.put(meta, "version", kVersion);
    staged_ids.ids_ = txn.create_table("ids");
  });
  if (!written) return written.error();
  if (version != kVersion) {
    return Error{
        fmt::format("{}: a newer ringfeed wrote this in format {}; this one reads format {}",
                    directory, version, kVersion)};
  }
  return staged_ids;
}

Result<std::optional<StagedIds::StagedArticle>> StagedIds::find(std::string_view message_id) const {
  if (const auto found = pending_.find(message_id); found != pending_.end()) {
    return std::optional(found->second);
  }
  std::optional<StagedArticle> record;
  const auto read = environment_->read([&](lmdb::Transaction& txn) {
    auto value = txn.get(ids_, message_id);
    if (!value) return;
    // A damaged record is forgotten: a repeated offer is cheaper than a loss.
    const auto checksum = parse_integer<std::uint64_t>(take_until(*value, ' '), 16);
    if (checksum) record = StagedArticle{*checksum, std::string(*value)};
  });
  if (!read) return read.error();
  return record;
}

void StagedIds::remember(std::string_view message_id, StagedArticle record) {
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
