// Reading from any store when a system call fails or would block.
#include <fcntl.h>
#include <sys/syscall.h>

#include "feeder/spool/disk.h"
#include "feeder/spool/read_status.h"
#include "tests/unit/spool/files_fixture.h"
#include "tests/unit/spool/seccomp.h"

namespace ringfeed::spool {
namespace {

using ::testing::HasSubstr;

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
    // First with the maps unread, and then with them in memory. A ring would evade the filter.
    spool = Spool::open(paths, kLimit, Uring::no);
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
