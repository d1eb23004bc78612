#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <atomic>
#include <mutex>
#include <random>
#include <thread>

#include "feeder/spool/disk.h"
#include "feeder/spool/read_status.h"
#include "tests/unit/spool/fixture.h"

namespace ringfeed::spool {
namespace {

using ::testing::HasSubstr;

std::string times(std::size_t count, char letter) {
  std::string letters(count, letter);
  return letters;
}

// From now on, this thread's calls of that number fail.
void deny(std::uint32_t call, std::uint32_t error) {
  sock_filter steps[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
                         BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
                         BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
                         BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const sock_fprog program{std::size(steps), steps};
  ASSERT_EQ(::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
  ASSERT_EQ(::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
}

template <class Work>
void on_own_thread(Work work) {
  std::thread(work).join();
}

using Cnfs = SpoolTest;

TEST_F(Cnfs, ReadsAnyMixOfSizesBuffersAndOrder) {
  std::mt19937 random(1);
  std::vector<FakeCycbuff> buffers;
  for (const std::uint32_t block : {512, 4096, 16384}) {
    buffers.push_back(add_buffer(fmt::format("B{}", block), 32 * kMiB, block));
  }
  Articles all;
  for (int i = 0; i < 900; ++i) {
    const std::size_t sizes[] = {60 + random() % 9000, 4072, 4073, 60 + random() % 90'000};
    all.push_back(buffers[random() % 3].store(make_article(i, sizes[random() % 4])));
  }
  EXPECT_EQ(statuses(all), times(all.size(), 'o'));
  for (int round = 0; round < 20; ++round) {
    Articles some(200);
    for (Article& article : some) article = all[random() % all.size()];
    EXPECT_EQ(statuses(some), times(some.size(), 'o'));
  }
}

TEST_F(Cnfs, OnlyAdjacentArticlesShareMemory) {
  const Articles all = add_buffer("ONE").fill(0, 100);
  const auto dense = read({all.begin(), all.begin() + 64});
  EXPECT_EQ(dense[63].article.view().data() - dense[0].article.view().data(), 63 * 4096);
  for (const Read& sparse : read({all[0], all[2], all[20], all[99]})) {
    EXPECT_EQ(sparse.article.size(), 2500);
    EXPECT_LE(sparse.article.footprint(), 4096);
  }
}

TEST_F(Cnfs, StopsAtTheBudgetButAlwaysServesOne) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles small = buffer.fill(0, 6);
  const Articles large = buffer.fill(6, 3, 750'000);
  EXPECT_EQ(statuses(small, Wait::yes, {16 * kKiB}), "oooo--");
  EXPECT_EQ(statuses(small, Wait::yes, {0}), "o-----");
  EXPECT_EQ(statuses(large, Wait::yes, {256 * kKiB}), "o--");
  EXPECT_EQ(statuses({}), "");
}

TEST_F(Cnfs, CancelledAndMisnamedArticlesAreMissing) {
  FakeCycbuff buffer = add_buffer("ONE");
  Articles all = buffer.fill(0, 5);
  EXPECT_EQ(statuses(all), "ooooo");
  buffer.cancel(all[1]);
  all[3].id = "<3@test.example.org>";
  EXPECT_EQ(statuses(all), "omomo");
}

TEST_F(Cnfs, ATokenThatTheBufferNeverGaveOutFails) {
  Articles all = add_buffer("ONE").fill(0, 5);
  all[0].location = packed("@03004F4E450000000000FFFFFFFF00000001@");
  all[2].location = packed("@03004F4E4500000000000000000000000001@");
  all[1].location = packed("@03004F4E4500000000000000010000000001@");  // never written
  all[3].location = packed("@03004F4E4500000000000000010000000003@");  // a later cycle
  all[4].location = packed("@030054574F00000000000000000400000001@");
  EXPECT_EQ(statuses(all), "fffff");
  EXPECT_THAT(reason(all[4]), HasSubstr("cycbuff.conf has no buffer TWO"));
}

TEST_F(Cnfs, AWrapTakesJustWhatItOverwroteEvenWhileTheHeaderLags) {
  FakeCycbuff buffer = add_buffer("ONE", 16 * 4096);
  const Articles old = buffer.fill(0, 10);
  EXPECT_EQ(statuses(old), "oooooooooo");
  const Articles fresh = buffer.fill(10, 2, 6000);
  EXPECT_EQ(statuses(old), "mmmmoooooo");
  EXPECT_EQ(statuses({old[4], fresh[0], old[0], fresh[1]}), "oomo");
  buffer.write_header();
  EXPECT_EQ(statuses(old), "mmmmoooooo");
  buffer.fill(12, 12);
  EXPECT_EQ(statuses(old), "mmmmmmmmmm");
}

TEST_F(Cnfs, ArticlesThatInndWritesOverAfterACrashAreMissing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles old = buffer.fill(0, 6);
  buffer.rewind_to(old[2]);
  const Articles fresh = buffer.fill(10, 1, 6000);
  EXPECT_EQ(statuses(old), "oommoo");
  EXPECT_EQ(statuses(fresh), "o");
}

TEST_F(Cnfs, AStrayBitCostsNothing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 3, 10'000);
  buffer.mark(FakeCycbuff::block_of(all[1]) + 1, true);
  EXPECT_EQ(statuses(all), "ooo");
}

TEST_F(Cnfs, TooLargeOrCutShortIsUnusableOnlyUnderItsOwnId) {
  FakeCycbuff buffer = add_buffer("ONE");
  Article cut = make_article(2);
  cut.wire.pop_back();
  Articles all{buffer.store(make_article(0, kLimit.bytes)),
               buffer.store(make_article(1, kLimit.bytes + 1)), buffer.store(cut)};
  EXPECT_EQ(statuses(all), "ouu");
  EXPECT_EQ(reason(all[1]), "1048577 bytes is over max-article-size (1048576)");
  for (Article& article : all) article.id = "<other@test.example>";
  EXPECT_EQ(statuses(all), "mmm");

  reader = Spool::open(paths, {2499})->reader();
  EXPECT_EQ(statuses(buffer.fill(3, 2)), "uu");
}

TEST_F(Cnfs, FindsABufferThatIsAddedOrReplaced) {
  const Article first = add_buffer("ONE").store(make_article(0));
  EXPECT_EQ(statuses({first}), "o");
  const Article second = add_buffer("TWO").store(make_article(1));
  EXPECT_EQ(statuses({second}, Wait::no), "w");
  EXPECT_EQ(statuses({first, second}), "oo");

  ASSERT_EQ(::unlink((dir / "ONE").c_str()), 0);
  const Article third = FakeCycbuff(dir / "ONE", "ONE", kMiB, 4096).store(make_article(2));
  EXPECT_EQ(statuses({first, second, third}), "moo");
}

TEST_F(Cnfs, AHalfWrittenConfigurationLosesNothing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 2);
  buffer.cancel(all[0]);
  EXPECT_EQ(statuses(all), "mo");
  dir.write("cycbuff.conf", "");
  EXPECT_EQ(statuses(all), "mo");

  // Even with its file gone too, the buffer may only be unmounted.
  ASSERT_EQ(::unlink((dir / "ONE").c_str()), 0);
  reader = spool->reader();
  EXPECT_EQ(statuses(all), "ff");
}

TEST_F(Cnfs, ABufferThatIsNotReadyFailsUntilItIs) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 2);
  for (const char* name : {"cycbuff.conf", "ONE"}) {
    std::filesystem::rename(dir / name, dir / "away");
    EXPECT_EQ(statuses(all), "ff");
    EXPECT_THAT(reason(all[0]), HasSubstr(dir / name));
    std::filesystem::rename(dir / "away", dir / name);
  }
  for (const std::uint64_t field : {0, 8, 88, 192}) {
    write_at(buffer.file(), field, "?");
    EXPECT_EQ(statuses(all), "ff") << field;
    buffer.write_header();
    EXPECT_EQ(statuses(all), "oo");
  }
  ASSERT_EQ(::ftruncate(buffer.file().get(), FakeCycbuff::kDataStart + 4096), 0);
  EXPECT_EQ(statuses(all), "of");
}

TEST_F(Cnfs, ARacingWriterNeverYieldsTornBytes) {
  // Equal sizes put a new terminator just where the old one was, so only the second look can tell.
  constexpr std::size_t kSize = 30'000;
  FakeCycbuff buffer = add_buffer("ONE", 300'000, 16384);
  std::mutex mutex;
  Articles latest = buffer.fill(0, 8, kSize);
  std::atomic<bool> done = false;
  std::thread writer([&] {
    for (int number = 8; !done; ++number) {
      Article article = buffer.store(make_article(number, kSize));
      const std::lock_guard lock(mutex);
      latest[number % 8] = std::move(article);
    }
  });
  std::string seen;
  const Instant enough = clock_now() + 1s;
  while (clock_now() < enough || seen.find('m') == std::string::npos) {
    const Articles batch = [&] {
      const std::lock_guard lock(mutex);
      return latest;
    }();
    seen += statuses(batch);
  }
  done = true;
  writer.join();
  EXPECT_EQ(seen.find_first_not_of("om"), std::string::npos) << seen[seen.find_first_not_of("om")];
  EXPECT_EQ(statuses(latest), "oooooooo");
}

class Files : public SpoolTest {
 protected:
  Article put(Article article, const std::string& file, std::string_view location) {
    dir.write(file, article.wire);
    article.location = packed(location);
    return article;
  }

  Article tradspool(int group, const std::string& folder, int number, std::size_t size = 2500) {
    return put(make_article(number, size), fmt::format("articles/{}/{}", folder, number),
               fmt::format("@0500{:08X}00000000{:08X}00000000@", group, number));
  }

  Article plain(std::string_view text, std::string wire = "") {
    const std::string name = std::to_string(++count_);
    dir.write("files/" + name, text);
    return {"<a@b>", std::move(wire), name};
  }

 private:
  int count_ = 0;
};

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
  const std::string expected = statuses(all);
  const auto compare = [&] {
    reader = spool->reader();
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

class Faults : public Files {
 protected:
  Faults() { dir.write("tradspool.map", "g 1\n"); }

  FakeCycbuff buffer = add_buffer("ONE");
  Articles all{buffer.store(make_article(0)), buffer.store(make_article(1)), tradspool(1, "g", 2),
               put(make_article(3), "files/a", "a"), put(make_article(4), "staged/1", "%1.0.2500")};
};

TEST_F(Faults, SystemErrorsAreNeverMissing) {
  const std::pair<int, int> faults[] = {{SYS_openat, EMFILE},
                                        {SYS_openat, EACCES},
                                        {SYS_openat, EAGAIN},
                                        {SYS_pread64, EIO},
                                        {SYS_pread64, ESTALE}};
  for (const auto& fault : faults) {
    // First with the maps unread, and then with them in memory.
    spool = Spool::open(paths, kLimit);
    for (int round = 0; round < 2; ++round) {
      reader = spool->reader();
      on_own_thread([&] {
        deny(fault.first, fault.second);
        EXPECT_EQ(statuses(all), "fffff");
        EXPECT_THAT(reason(all[0]), HasSubstr(os_error("", fault.second).message));
      });
      EXPECT_EQ(statuses(all), "ooooo");
    }
  }
}

TEST_F(Faults, WhatIsNotCachedWouldBlock) {
  spool = Spool::open(paths, kLimit, Uring::no);
  reader = spool->reader();
  EXPECT_EQ(statuses(all, Wait::no).substr(0, 3), "www") << "the maps are not read yet";
  EXPECT_EQ(statuses(all), "ooooo");
  for (const int call : {SYS_preadv2, SYS_openat2}) {
    reader = spool->reader();
    on_own_thread([&] {
      deny(call, EAGAIN);
      EXPECT_EQ(statuses(all, Wait::no), "wwwww");
      EXPECT_EQ(statuses(all), "ooooo");
    });
  }
}

TEST_F(Faults, AnEvictedArticleComesBackByWaiting) {
  const Articles many = buffer.fill(10, 500);
  EXPECT_EQ(statuses({many[0]}), "o");
  ASSERT_EQ(::fsync(buffer.file().get()), 0);
  ASSERT_EQ(::posix_fadvise(buffer.file().get(), kMiB, 0, POSIX_FADV_DONTNEED), 0);
  EXPECT_EQ(statuses(many, Wait::no).find_first_not_of("ow"), std::string::npos);
  EXPECT_EQ(statuses(many), times(500, 'o'));
}

TEST(Disk, WithoutTheKernelsHelpItReadsUntilSomeoneHasSlept) {
  const testing::TempDir dir;
  const std::string path = dir.write("a", "text");
  for (const int error : {ENOSYS, EPERM, EINVAL, EOPNOTSUPP}) {
    on_own_thread([&] {
      deny(SYS_openat2, error);
      deny(SYS_preadv2, error);
      LastSleep last_sleep{clock_now() - 10s};
      Disk disk(Wait::no, last_sleep);
      const auto file = disk.open(path);
      ASSERT_TRUE(file) << file.error().message;
      last_sleep = clock_now() - 10s;
      const auto bytes = disk.read(*file, 1, 3, path);
      ASSERT_TRUE(bytes) << bytes.error().message;
      EXPECT_EQ(bytes->view(), "ext");

      last_sleep = clock_now();
      EXPECT_EQ(disk.open(path).error().kind, ErrorKind::would_block);
      EXPECT_EQ(disk.read(*file, 1, 3, path).error().kind, ErrorKind::would_block);
      EXPECT_TRUE(Disk(Wait::yes, last_sleep).read(*file, 1, 3, path));
    });
  }
}

}  // namespace
}  // namespace ringfeed::spool
