#include "feeder/spool/reader.h"

#include <algorithm>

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

bool depends_on_word_size(StorageMethod method) {
  return method == StorageMethod::cnfs || method == StorageMethod::timecaf;
}

// Asks `source` to look at its map again if any of its articles seems to be missing, and says
// whether the map had changed. While the map cannot be read, none of them is missing.
template <class Source>
bool map_was_stale(Source& source, StorageMethod method, std::span<Read> reads, Disk& disk,
                   const std::string& advice) {
  const auto seems_missing = [method](const Read& read) {
    if (read.status != ReadStatus::missing) return false;
    const auto token = as_token(read.location);
    return token && token->method == method;
  };
  if (std::none_of(reads.begin(), reads.end(), seems_missing)) return false;
  const auto changed = source.refresh(disk);
  if (changed) return *changed;
  Error error = changed.error();
  if (error.kind != ErrorKind::would_block && !advice.empty()) error.message += "; " + advice;
  for (Read& read : reads) {
    if (seems_missing(read)) set_error(read, error);
  }
  return false;
}

class BatchReader final : public Reader {
 public:
  explicit BatchReader(std::shared_ptr<InnSpool> spool)
      : spool_(std::move(spool)),
        cnfs_(spool_->buffers, spool_->max_article_size),
        files_(spool_->paths, spool_->groups, spool_->max_article_size, spool_->uring) {}

  void read(std::span<Read> reads, ByteSize budget, Wait wait) override {
    if (wait == Wait::no) return serve_with_fresh_maps(reads, budget, wait);
    const long blocks_before = blocks_read_by_this_thread();
    serve_with_fresh_maps(reads, budget, wait);
    const bool used_disk = blocks_read_by_this_thread() != blocks_before;
    for (Read& read : reads) read.used_disk = used_disk;
  }

 private:
  void serve_with_fresh_maps(std::span<Read> reads, ByteSize budget, Wait wait) {
    Disk disk(wait, spool_->last_sleep);
    // A map that is read after the tokens were issued is good for all of them, so each map sends
    // the batch round again once at most.
    const std::string& advice = spool_->paths.map_advice;
    bool buffers_reread = false;
    bool groups_reread = false;
    for (;;) {
      const std::span<Read> served = serve(reads, budget, disk);
      if (!buffers_reread && map_was_stale(cnfs_, StorageMethod::cnfs, served, disk, advice)) {
        buffers_reread = true;
      } else if (!groups_reread &&
                 map_was_stale(files_, StorageMethod::tradspool, served, disk, advice)) {
        groups_reread = true;
      } else {
        return;
      }
    }
  }

  // Returns the reads that the budget reached.
  std::span<Read> serve(std::span<Read> reads, ByteSize budget, Disk& disk) {
    for (Read& read : reads) {
      read.status = ReadStatus::unread;
      read.article = {};
      read.reason.clear();
    }
    std::uint64_t held = 0;
    std::size_t count = 0;
    for (; count < reads.size() && (count == 0 || held < budget.bytes); ++count) {
      Read& read = reads[count];
      const auto token = as_token(read.location);
      if (token && spool_->paths.cycbuff_conf.empty()) {
        set_error(read, as_failure({"a storage token needs inn.conf, and none was found"}));
      } else if (token && spool_->paths.inn_is_32_bit && depends_on_word_size(token->method)) {
        set_error(read, as_failure({"ringfeed cannot read the CNFS or timecaf of a 32-bit INN"}));
      } else if (token && token->method == StorageMethod::cnfs) {
        held += cnfs_.add(read, *token, disk);
      } else {
        held += files_.serve(reads.subspan(count), {budget.bytes - held}, disk);
      }
    }
    cnfs_.finish(disk);
    files_.finish();
    return reads.first(count);
  }

  std::shared_ptr<InnSpool> spool_;
  CnfsReader cnfs_;
  FileReader files_;
};

std::unique_ptr<Reader> InnSpool::reader() {
  return std::make_unique<BatchReader>(shared_from_this());
}

}  // namespace

std::shared_ptr<Spool> Spool::open(const Paths& paths, ByteSize max_article_size, Uring uring) {
  return std::make_shared<InnSpool>(paths, max_article_size, uring);
}

}  // namespace ringfeed::spool
