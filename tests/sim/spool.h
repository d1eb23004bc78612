// The simulation's articles. Everything about one follows from its number.
#pragma once

#include "common/text.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"
#include "tests/sim/world.h"

namespace ringfeed::sim {

inline std::string id_of(std::size_t article) { return fmt::format("<{}@sim>", article); }

inline std::string token_of(std::size_t article) { return fmt::format("@0301{:032X}@", article); }

inline std::size_t article_of(std::string_view id) {
  const auto number = parse_integer<std::size_t>(id.substr(1, id.find('@') - 1));
  require(number.has_value(), "a made-up message-id: {}", id);
  return *number;
}

inline bool is_missing(std::size_t article) { return article % 53 == 7; }
inline bool is_unusable(std::size_t article) { return article % 211 == 9; }

inline std::string wire_of(std::size_t article) {
  const std::size_t size = article % 101 == 0 ? 20'000 : article % 97;
  return fmt::format("Newsgroups: sim\r\nMessage-ID: {}\r\n\r\n..{}\r\n.\r\n", id_of(article),
                     std::string(size, 'x'));
}

class Spool final : public spool::Spool {
 public:
  explicit Spool(World& world) : world_(world) {}
  std::unique_ptr<spool::Reader> reader() override { return std::make_unique<Reader>(world_); }

 private:
  class Reader final : public spool::Reader {
   public:
    explicit Reader(World& world) : world_(world) {}

    void read(std::span<spool::Read> reads, ByteSize budget, spool::Wait wait) override {
      std::size_t bytes = 0;
      for (spool::Read& read : reads) {
        const std::size_t article = article_of(read.message_id);
        require(spool::location_text(read.location) == token_of(article), "{} lost its location",
                read.message_id);
        read.status = status_of(article, wait);
        read.used_disk = wait == spool::Wait::yes && world_.one_in(10);
        if (read.status == spool::ReadStatus::ok)
          read.article = SharedBytes::copy_of(wire_of(article));
        bytes += read.article.size();
        if (bytes >= budget.bytes) return;
      }
    }

   private:
    spool::ReadStatus status_of(std::size_t article, spool::Wait wait) {
      if (wait == spool::Wait::no && world_.one_in(20)) return spool::ReadStatus::would_block;
      if (world_.injects_fault(200)) return spool::ReadStatus::failed;
      if (is_missing(article)) return spool::ReadStatus::missing;
      return is_unusable(article) ? spool::ReadStatus::unusable : spool::ReadStatus::ok;
    }

    World& world_;
  };

  World& world_;
};

}  // namespace ringfeed::sim
