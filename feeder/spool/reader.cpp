#include "feeder/spool/reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/memory_budget.h"
#include "feeder/spool/cnfs/cnfs_reader.h"
#include "feeder/spool/files/file_reader.h"
#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

struct InnSpool final : Spool, std::enable_shared_from_this<InnSpool> {
  InnSpool(const Paths& where, ByteSize limit, Uring ring)
      : paths(where),
        max_article_size(limit),
        uring(ring),
        buffers(where.cycbuff_conf),
        groups(where.tradspool_map) {}

  std::unique_ptr<Reader> reader() override;

  const Paths paths;
  const ByteSize max_article_size;
  const Uring uring;
  MapFile<BufferMap> buffers;
  MapFile<GroupMap> groups;
  LastSleep last_sleep{Instant{}};
};

// Ends a read with an error. Returns 0, the bytes that it holds, for dispatch() to pass on.
std::uint64_t fail(Read& read, const Error& error) {
  set_error(read, error);
  return 0;
}

Error unreadable_32_bit_layout() {
  return as_failure({"ringfeed cannot read the CNFS or timecaf of a 32-bit INN"});
}

// If any article of this `method` seems to be missing or has failed, has `source` look at its map
// file again. Returns whether the map had changed, so that the reads should be repeated. If the map
// cannot be read, nobody can tell that those articles are gone, and they get the map's error
// instead.
template <class Source>
bool refresh_map_if_needed(Source& source, StorageMethod method, std::span<Read> reads, Disk& disk,
                           const std::string& advice) {
  const auto was_not_found = [method](const Read& read) {
    if (read.status != ReadStatus::missing && read.status != ReadStatus::failed) return false;
    const auto token = as_token(read.location);
    return token && token->method == method;
  };
  if (std::ranges::none_of(reads, was_not_found)) return false;
  const auto changed = source.refresh(disk);
  if (changed) return *changed;
  Error error = changed.error();
  if (error.kind != ErrorKind::would_block && !advice.empty()) error.message += "; " + advice;
  for (Read& read : reads) {
    if (was_not_found(read)) set_error(read, error);
  }
  return false;
}

class SpoolReader final : public Reader {
 public:
  explicit SpoolReader(std::shared_ptr<InnSpool> spool)
      : spool_(std::move(spool)),
        loader_(spool_->max_article_size),
        cnfs_(spool_->buffers, loader_, spool_->max_article_size),
        files_(spool_->paths, spool_->groups, loader_, spool_->uring) {}

  void read(std::span<Read> reads, ByteSize budget, Wait wait) override {
    if (wait == Wait::no) {
      serve_with_fresh_maps(reads, budget, wait);
      return;
    }
    const long blocks_before = blocks_read_by_this_thread();
    serve_with_fresh_maps(reads, budget, wait);
    const bool used_disk = blocks_read_by_this_thread() != blocks_before;
    for (Read& read : reads) read.used_disk = used_disk;
  }

 private:
  void serve_with_fresh_maps(std::span<Read> reads, ByteSize budget, Wait wait) {
    Disk disk(wait, spool_->last_sleep);
    // A map that is read after the tokens were issued is good for all of them, so each map makes
    // the batch be read again once at most.
    const std::string& advice = spool_->paths.map_advice;
    bool buffers_changed = false;
    bool groups_changed = false;
    for (;;) {
      const std::span<Read> served = serve(reads, budget, disk);
      if (spool_->paths.cycbuff_conf.empty()) return;
      if (!buffers_changed) {
        buffers_changed = refresh_map_if_needed(cnfs_, StorageMethod::cnfs, served, disk, advice);
        if (buffers_changed) continue;
      }
      if (!groups_changed) {
        groups_changed =
            refresh_map_if_needed(files_, StorageMethod::tradspool, served, disk, advice);
        if (groups_changed) continue;
      }
      return;
    }
  }

  // Returns the reads that the budget reached.
  std::span<Read> serve(std::span<Read> reads, ByteSize budget, Disk& disk) {
    for (Read& read : reads) {
      read.status = ReadStatus::unread;
      read.article = {};
      read.rest.reset();
      read.reason.clear();
    }
    if (memory::is_short()) budget = std::min(budget, memory::share());
    std::uint64_t held = 0;
    std::size_t count = 0;
    for (; count < reads.size() && (count == 0 || held < budget.bytes); ++count) {
      held += dispatch(reads.subspan(count), {budget.bytes - held}, disk);
    }
    cnfs_.finish(disk);
    files_.finish();
    return reads.first(count);
  }

  // Passes the first of `reads` to the code for its storage method, and returns how many bytes it
  // will hold. The other reads and the remaining `budget` are only for fetching ahead.
  std::uint64_t dispatch(std::span<Read> reads, ByteSize budget, Disk& disk) {
    Read& read = reads.front();
    const Paths& paths = spool_->paths;
    const auto token = as_token(read.location);
    if (!token) {
      if (const auto extent = as_staged(read.location)) {
        return files_.read_staged(read, *extent, disk);
      }
      return files_.read_plain(read, disk);
    }
    if (paths.cycbuff_conf.empty()) {
      return fail(read, as_failure({"a storage token needs inn.conf, and none was found"}));
    }
    switch (token->method) {
      case StorageMethod::cnfs:
        if (paths.inn_is_32_bit) return fail(read, unreadable_32_bit_layout());
        return cnfs_.add(read, *token, disk);
      case StorageMethod::timecaf:
        if (paths.inn_is_32_bit) return fail(read, unreadable_32_bit_layout());
        return files_.read_timecaf(read, *token, disk);
      case StorageMethod::tradspool:
      case StorageMethod::timehash:
        return files_.read_own_file(reads, *token, budget, disk);
      case StorageMethod::trash:
      case StorageMethod::empty:
        return fail(read, missing("innd did not store it"));
    }
    const int type = static_cast<int>(token->method);
    return fail(read, unusable(fmt::format("unknown storage method {}", type)));
  }

  std::shared_ptr<InnSpool> spool_;
  TextLoader loader_;
  CnfsReader cnfs_;
  FileReader files_;
};

std::unique_ptr<Reader> InnSpool::reader() {
  return std::make_unique<SpoolReader>(shared_from_this());
}

}  // namespace

std::shared_ptr<Spool> Spool::open(const Paths& paths, ByteSize max_article_size, Uring uring) {
  return std::make_shared<InnSpool>(paths, max_article_size, uring);
}

}  // namespace ringfeed::spool
