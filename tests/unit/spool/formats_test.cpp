#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/files/file_formats.h"
#include "feeder/spool/location.h"
#include "feeder/spool/maps.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

std::string repacked(std::string_view text) {
  std::string packed = "left over";
  pack_location(text, packed);
  return location_text(packed);
}

TEST(Location, SurvivesPacking) {
  for (const char* text : {"@03014F4E450000000000000000FF0000000A@", "misc/test/1", "%7.0.100",
                           "/a/caf\xe9", "nineteen-bytes-long"}) {
    EXPECT_TRUE(is_location(text)) << text;
    EXPECT_EQ(repacked(text), text);
  }
  EXPECT_EQ(repacked("@03014f4e450000000000000000ff0000000a@"),
            "@03014F4E450000000000000000FF0000000A@");
}

TEST(Location, NoPartOfATokenPasses) {
  const std::string token = "@03014F4E450000000000000000FF0000000A@";
  for (std::size_t cut = 1; cut < token.size(); ++cut) {
    EXPECT_FALSE(is_location(token.substr(0, cut))) << cut;
    EXPECT_FALSE(is_location(token.substr(cut))) << cut;
  }
  EXPECT_FALSE(is_location("@03014F4E450000000000000000FG0000000A@"));
  EXPECT_FALSE(is_location("a\x01z"));
  EXPECT_FALSE(is_location(std::string(kMaxLocation + 1, 'a')));
}

TEST(Location, TradspoolTokensOfEitherWordSize) {
  for (const char* text :
       {"@050000000009000000000000012C00000000@", "@0500000000090000012C0000000000000000@"}) {
    std::string packed;
    std::string path;
    pack_location(text, packed);
    EXPECT_EQ(tradspool_group(*as_token(packed)), 9);
    tradspool_path(*as_token(packed), "a/b", path);
    EXPECT_EQ(path, "a/b/300");
  }
}

TEST(CnfsHeader, CyclesStartAgainAtTwo) {
  const cnfs::BufferHeader header{
      .length = kMiB, .free = 40960, .cycle = 2, .last_cycle = 0xffffff, .block_size = 4096};
  EXPECT_TRUE(header.may_hold({{}, 200, 2}));
  EXPECT_TRUE(header.may_hold({{}, 10, 1}));
  EXPECT_TRUE(header.may_hold({{}, 10, 0xffffff}));
  EXPECT_FALSE(header.may_hold({{}, 9, 0xffffff}));
  EXPECT_FALSE(header.may_hold({{}, 10, 0xfffffe}));
  EXPECT_TRUE(header.has_issued({{}, 10, 0xfffffe}));
  EXPECT_FALSE(header.has_issued({{}, 10, 3}));
  EXPECT_FALSE(header.has_issued({{}, 256, 2}));
}

TEST(Maps, CycbuffConfAsPeopleWriteIt) {
  BufferMap map;
  map.update(
      "\xef\xbb\xbf"
      "cycbuff:ONE:/a/one:100\r\n# cycbuff:OLD:/a/old:100 \\\ncycbuff:TWO:\\\r\n  /a/two:100\n"
      "metacycbuff:ALL:ONE,TWO\ncycbuff:MUCHTOOLONG:/a:1\ncycbuff:BAD\n CycBuff : SIX : /b :1");
  ASSERT_EQ(map.paths.size(), 3);
  EXPECT_EQ(map.paths.at(cnfs::buffer_name("ONE")), "/a/one");
  EXPECT_EQ(map.paths.at(cnfs::buffer_name("TWO")), "/a/two");
  EXPECT_EQ(map.paths.at(cnfs::buffer_name("SIX")), "/b");
}

TEST(Maps, ADamagedGroupLineCostsNoOther) {
  GroupMap map;
  map.update("a/b 2\nbroken\n\nc 99999999999\nd/e 1\r\n");
  EXPECT_THAT(map.folders, ::testing::UnorderedElementsAre(::testing::Pair(2, "a/b"),
                                                           ::testing::Pair(1, "d/e")));
}

TEST(Wire, Conversion) {
  EXPECT_EQ(to_wire(".\n\n..a\r\nb").view(), "..\r\n\r\n...a\r\nb\r\n.\r\n");
  EXPECT_EQ(to_wire("a\r\n", LineEnds::lf).view(), "a\r\r\n.\r\n");
  EXPECT_TRUE(is_wire("a\r\n..\r\n.\r\n"));
  for (const char* text :
       {"", "a\r\n", "a\nb\r\n.\r\n", "a\r\n.\r\nb\r\n.\r\n", "a\r\n.\n\r\n.\r\n"}) {
    EXPECT_FALSE(is_wire(text)) << text;
  }
}

RC_GTEST_PROP(Wire, AnyTextGoesThereAndBack, ()) {
  const std::string native =
      *rc::gen::container<std::string>(rc::gen::element('.', '\n', '\r', 'a', '\0')) + "\n";
  const SharedBytes wire = to_wire(native, LineEnds::lf);
  RC_ASSERT(is_wire(wire.view()));
  std::string back;
  append_native(wire.view(), back);
  RC_ASSERT(back == native);
}

TEST(Wire, FindsOnlyWholeNamesAmongTheHeaders) {
  const std::string_view wire =
      "X-Subject: no\r\nSubjects: no\r\nA: b\r\n Subject: no\r\nSUBJECT:  one\r\n\ttwo \r\n"
      "Subject: again\r\nEmpty:\r\n\r\nBody: no\r\n.\r\n";
  EXPECT_EQ(find_header(wire, "Subject"), "one\r\n\ttwo");
  EXPECT_EQ(find_header(wire, "Empty"), "");
  EXPECT_EQ(find_header(wire, "Body"), std::nullopt);
}

TEST(Wire, OnlyCrlfEndsAHeaderLine) {
  const std::string_view wire =
      "\nA: b\n\r\nB: c\n.\nPath: no\r\nPath: \r\nPath: yes\r\n\r\nx\n..y\r\n.\r\n";
  EXPECT_EQ(find_header(wire, "Path"), "yes");
  std::string native;
  append_native(wire, native);
  EXPECT_EQ(native, "\nA: b\n\nB: c\n.\nPath: no\nPath: \nPath: yes\n\nx\n..y\n");
  const auto cut =
      headers_only(SharedBytes::copy_of("A: b\n\r\nControl: \r\nBytes: 9\r\n\r\nx\r\n.\r\n"));
  EXPECT_EQ(cut.view(), "A: b\n\r\nControl: \r\nBytes: 9\r\n\r\n.\r\n");
}

TEST(Wire, AnIdThatIsOnlyQuotedDoesNotCount) {
  EXPECT_FALSE(
      has_message_id("A: b\nMessage-ID: <a@b>\r\nMessage-ID: <c@d>\r\n\r\n.\r\n", "<a@b>"));
  EXPECT_FALSE(has_message_id("A: b\r\n\r\nMessage-ID: <a@b>\r\n.\r\n", "<a@b>"));
  EXPECT_FALSE(converted_file_has_message_id(
      "Message-ID: <c@d>\r\nXref: x\r\n\r\nMessage-ID: <a@b>\r\n.\r\n", "<a@b>"));
  EXPECT_TRUE(converted_file_has_message_id("A: b\r\n\r\nMessage-ID: <a@b>\r\n\r\n.\r\n", "<a@b>"));
}

TEST(Wire, HeadersOnly) {
  const auto cut = [](std::string_view wire) {
    return std::string(headers_only(SharedBytes::copy_of(wire)).view());
  };
  EXPECT_EQ(cut("A: b\r\n\r\nbody\r\n.\r\n"), "A: b\r\nBytes: 31\r\n\r\n.\r\n");
  EXPECT_EQ(cut("Bytes: 9\r\n\r\nbody\r\n.\r\n"), "Bytes: 9\r\n\r\n.\r\n");
  EXPECT_EQ(cut("Control: x\r\n\r\nb\r\n.\r\n"), "Control: x\r\nBytes: 34\r\n\r\nb\r\n.\r\n");
}

}  // namespace
}  // namespace ringfeed::spool
