// Reading articles from tradspool, timehash, timecaf, plain files and staged segments.
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <random>
#include <thread>

#include "tests/unit/spool/files_fixture.h"
#include "tests/unit/spool/seccomp.h"

namespace ringfeed::spool {
namespace {

using ::testing::HasSubstr;

TEST_F(Files, TradspoolRereadsItsMapBeforeCallingAnythingMissing) {
  const Article first = tradspool(1, "misc/test", 7);
  EXPECT_EQ(statuses({first}), "f");
  dir.write("tradspool.map", "misc/test 1\n");
  EXPECT_EQ(statuses({first}), "o");

  const Article second = tradspool(2, "alt/new", 8);
  EXPECT_EQ(statuses({first, second}), "of");
  dir.write("tradspool.map", "alt/new 2\nmisc/test 1\n");
  EXPECT_EQ(statuses({first, second}), "oo");

  const Article renumbered = tradspool(2, "alt/newer", 9);
  dir.write("tradspool.map", "alt/newer 2\nmisc/test 1\n");
  EXPECT_EQ(statuses({first, second, renumbered}), "omo");
}

TEST_F(Files, TradspoolTellsNativeFromWireFileByFile) {
  dir.write("tradspool.map", "g 1\n");
  Articles all{tradspool(1, "g", 1), tradspool(1, "g", 2), tradspool(1, "g", 3)};
  dir.write("articles/g/2", "Message-ID: <2@test.example>\n\n.\r\n");
  all[1].wire = "Message-ID: <2@test.example>\r\n\r\n..\r\r\n.\r\n";
  dir.write("articles/g/3", all[2].wire.substr(0, 100));
  EXPECT_EQ(statuses(all), "oou");
}

TEST_F(Files, FetchingAheadChangesNoStatus) {
  dir.write("tradspool.map", "g 1\n");
  FakeCycbuff buffer = add_buffer("ONE");
  std::mt19937 random(1);
  Articles all;
  for (int i = 1; i <= 200; ++i) {
    const std::size_t sizes[] = {100, 2500, 2500, 4096, 9000, 16383, 16384, 16385};
    all.push_back(tradspool(1, "g", i, sizes[random() % 8]));
    const std::string file = fmt::format("articles/g/{}", i);
    if (i % 11 == 0) std::filesystem::remove(dir / file);
    if (i % 13 == 0) dir.write(file, all.back().wire.substr(0, 90));
    if (i % 17 == 0) all.back().id = "<other@test.example>";
    if (i % 19 == 0) all.push_back(buffer.store(make_article(i)));
    if (i % 23 == 0) all.push_back(tradspool(2, "unlisted", i));
  }
  reader = Spool::open(paths, kLimit, Uring::no)->reader();
  const std::string expected = statuses(all);
  const auto compare = [&] {
    for (const auto& entry : std::filesystem::directory_iterator(dir / "articles/g")) {
      const Fd file(::open(entry.path().c_str(), O_RDONLY | O_CLOEXEC));
      ::sync_file_range(file.get(), 0, 0, SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER);
      ::posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
    }
    reader = spool->reader();
    EXPECT_EQ(statuses(all), expected) << "from the disk";
    for (const ByteSize budget : {ByteSize{20'000}, ByteSize{64 * kMiB}}) {
      const std::string got = statuses(all, Wait::no, budget);
      for (std::size_t i = 0; i < all.size(); ++i) {
        EXPECT_THAT(got[i], ::testing::AnyOf(expected[i], 'w', '-')) << i;
      }
    }
  };
  EXPECT_EQ(expected.find_first_not_of("omuf"), std::string::npos);
  compare();
  for (const int call : {SYS_io_uring_setup, SYS_io_uring_register, SYS_io_uring_enter}) {
    on_own_thread([&] {
      deny(call, EPERM);
      compare();
    });
  }
}

TEST_F(Files, TimehashAndOddTokens) {
  const Articles all{put(make_article(1), "articles/time-0a/bb/cc/01f2-aadd",
                         "@020AAABBCCDD01F200000000000000000000@"),
                     {"<a@b>", "", packed("@020AAABBCCDD01F300000000000000000000@")},
                     {"<a@b>", "", packed("@000000000000000000000000000000000000@")},
                     {"<a@b>", "", packed("@090000000000000000000000000000000000@")}};
  EXPECT_EQ(statuses(all), "ommu");

  reader = Spool::open({}, kLimit)->reader();
  EXPECT_EQ(statuses({all[0]}), "f");
  EXPECT_THAT(reason(all[0]), HasSubstr("inn.conf"));
}

TEST_F(Files, TimecafFollowsItsIndex) {
  constexpr std::uint64_t kLow = 0x1fffe;
  const auto words = [](std::initializer_list<std::uint64_t> values) {
    return std::string(reinterpret_cast<const char*>(values.begin()), 8 * values.size());
  };
  Articles all;
  for (int i = 0; i < 7; ++i) {
    all.push_back(make_article(1));
    const std::uint64_t number = kLow - 1 + i;
    all.back().location =
        packed(fmt::format("@040100AABBCC{:04X}{:04X}{:016X}@", number & 0xffff, number >> 16, 0));
  }
  std::string file = "CRMT????" + words({kLow, 16, kLow + 4, 0, 1024, 512, 416, 0, 0, 0, 0});
  file.resize(512);
  file += words({1024, 2500, 0, 1024, 0, 0, 1024, 2500, 0, 1025, 2500, 0, ~0ULL, 2500, 0});
  file.resize(1024);
  dir.write("articles/timecaf-01/bb/aacc.CF", file + all[0].wire);
  EXPECT_EQ(statuses(all), "momouuf");
  dir.write("articles/timecaf-01/bb/aacc.CF", file.substr(0, 520));
  EXPECT_EQ(statuses({all[1]}), "f");
  dir.write("articles/timecaf-01/bb/aacc.CF", times(200, 'x'));
  EXPECT_THAT(reason(all[1]), HasSubstr("aacc.CF: the CAF header is damaged"));
}

TEST_F(Files, APlainFileThatIsWrittenWhileItIsReadIsTriedAgain) {
  const std::string wire = "Message-ID: <a@b>\r\n\r\n" + times(500'000, 'x') + "\r\n.\r\n";
  const Articles all{plain(wire, wire)};
  const std::jthread writer([&](const std::stop_token& stop) {
    for (time_t second = 0; !stop.stop_requested(); ++second) {
      const timespec both[] = {{.tv_sec = second}, {.tv_sec = second}};
      ::utimensat(AT_FDCWD, (dir / "files/1").c_str(), both, 0);
    }
  });
  const Instant deadline = clock_now() + 60s;
  while (statuses(all) != "f") ASSERT_LT(clock_now(), deadline);
}

TEST_F(Files, PlainFilesReadAlikeHoweverTheyWereSaved) {
  const std::string wire = "message-id:\r\n (old) <a@b>\r\n\r\n..x\r\n.\r\n";
  Articles all{plain("message-id:\n (old) <a@b>\n\n.x\n", wire),
               plain("message-id:\r\n (old) <a@b>\r\n\r\n.x\r\n", wire),
               plain("\xef\xbb\xbfmessage-id:\r\n (old) <a@b>\n\n.x", wire), plain(wire, wire)};
  all[0].location = dir / "files/1";
  all[1].id = "";
  EXPECT_EQ(statuses(all), "oooo");
  EXPECT_EQ(statuses(all, Wait::yes, {wire.size() + 1}), "oo--");
}

TEST_F(Files, WhatCanNeverBeSentIsUnusable) {
  Articles all{plain(""), plain("Subject: x\n\nMessage-ID: <a@b>\n"),
               plain("Message-ID: <a@b>\n\n" + times(kLimit.bytes, 'x')),
               plain("Message-ID: <a@b>\n\n" + times(kLimit.bytes / 2, '\n'))};
  ASSERT_EQ(::mkfifo((dir / "files/fifo").c_str(), 0600), 0);
  for (const std::string& name : {dir / "files/fifo", dir.path(), times(300, 'n')}) {
    all.push_back({"<a@b>", "", name});
  }
  EXPECT_EQ(statuses(all), "uuuuuuu");
}

TEST_F(Files, AFileMayBeMissingButNotTheWholeFolder) {
  const Article absent{"<a@b>", "", "folder/2"};
  EXPECT_EQ(statuses({absent}), "f");
  EXPECT_EQ(statuses({plain("Message-ID: <c@d>\n\n"), {"<a@b>", "", "2"}}), "mm");
  EXPECT_EQ(statuses({absent}), "f");
}

TEST_F(Files, StagedArticlesAreSlicesOfSegments) {
  Articles all(6, make_article(1, 100));
  all[2] = make_article(2, 100);
  dir.write("staged/7", all[0].wire + all[2].wire);
  dir.write("staged/8", "xx" + all[0].wire);
  const char* places[] = {"%7.0.100", "%8.2.100",   "%7.100.100",
                          "%9.0.100", "%7.150.100", "%7.0.99999999999"};
  for (int i = 0; i < 6; ++i) all[i].location = places[i];
  EXPECT_EQ(statuses(all), "ooomuu");
}

}  // namespace
}  // namespace ringfeed::spool
