// Queues as released versions wrote them. These bytes never change: a new format adds its own.
#include <gmock/gmock.h>

#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

using ::testing::ElementsAre;
using ReleasedFormat = QueueTest;

struct HexRow {
  const char* table;
  std::string_view key;
  std::string_view value;
};

constexpr HexRow kVersion1[] = {
    {"meta", "6e657874", "020000000000000043e2ee91"},
    {"meta", "76657273696f6e", "31"},
    {"peers", "00000000", "020000000000000001000000000000000000000000000000612fa31dc9"},
    {"peers", "00000001", "01000000000000000000000000000000010000000000000062f6674237"},
    {"chunks", "0000000000000000",
     "7f624ff200809828176506000500080000706c6163653c3040746573743ec1bf8f660080982817650600050008010"
     "0706c6163653c3140746573743e"},
    {"holders", "0000000000000000",
     "030000000000000000000000000000000000000000000000000000000000000000000000010000004233ec65"},
    {"waiting", "000000000000000000000000",
     "0300000000000000000000000000000000000000000000000000000000000000ee336f34"},
    {"waiting", "000000010000000000000000",
     "0200000000000000000000000000000000000000000000000000000000000000ed566a20"},
    {"retries", "000000000006651728e4cb400000000000000007",
     "00809828176506000200000001000000655c00a400809828176506000500080000706c6163653c7840746573743e3"
     "cf9e05c"},
    {"aside", "000000010000000000000008",
     "00809828176506001e00000000000000655c00a400809828176506000500080000706c6163653c7840746573743e3"
     "53031206e6fec3c0a56"},
    {"notes", "706c616365", "3132"},
};

std::string from_hex(std::string_view hex) {
  std::string bytes;
  for (; !hex.empty(); hex.remove_prefix(2)) {
    bytes += static_cast<char>(std::stoi(std::string(hex.substr(0, 2)), nullptr, 16));
  }
  return bytes;
}

TEST_F(ReleasedFormat, Version1OpensWhole) {
  for (const HexRow& row : kVersion1) {
    edit_table(row.table, [&](lmdb::Transaction& txn, lmdb::Table table) {
      txn.put(table, from_hex(row.key), from_hex(row.value));
    });
  }
  reopen();

  const Summary found = summary();
  ASSERT_EQ(found.peers.size(), 2U);
  EXPECT_EQ(found.peers[1].name, "b");
  EXPECT_EQ(found.peers[0].totals.waiting, 2U);
  EXPECT_EQ(found.peers[0].last_due, kStart + 5s);
  EXPECT_EQ(found.next, Sequence{2});
  EXPECT_EQ(found.notes.at("place"), "12");
  EXPECT_THAT(listed(kA), ElementsAre(id_of(0), id_of(1)));
  EXPECT_THAT(listed(kB), ElementsAre(id_of(1)));
  EXPECT_THAT(listed(kA, ArticleState::retrying), ElementsAre("<x@test>"));
  EXPECT_THAT(listed(kB, ArticleState::aside), ElementsAre("<x@test>"));
}

}  // namespace
}  // namespace ringfeed::queue
