// Compressed data and archives, sound and damaged.
#include <archive.h>
#include <archive_entry.h>
#include <gmock/gmock.h>

#include <utility>

#include "tests/unit/import/samples.h"

namespace ringfeed::importer {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::IsSubsetOf;
using ::testing::Not;

using Members = std::vector<std::pair<std::string, std::string>>;

// A member whose name ends in a slash is a folder.
std::string pack(const char* format, const char* filter, const Members& members,
                 const char* options = "") {
  std::string bytes(256 * kKiB, '\0');
  std::size_t used = 0;
  archive* writer = archive_write_new();
  EXPECT_EQ(archive_write_set_format_by_name(writer, format), ARCHIVE_OK);
  if (filter != nullptr) archive_write_add_filter_by_name(writer, filter);
  EXPECT_EQ(archive_write_set_options(writer, options), ARCHIVE_OK);
  archive_write_set_passphrase(writer, "secret");
  archive_write_set_bytes_in_last_block(writer, 1);
  archive_write_open_memory(writer, bytes.data(), bytes.size(), &used);
  for (const auto& [name, text] : members) {
    archive_entry* entry = archive_entry_new();
    archive_entry_set_pathname(entry, name.c_str());
    archive_entry_set_filetype(entry, name.ends_with('/') ? AE_IFDIR : AE_IFREG);
    archive_entry_set_size(entry, std::ssize(text));
    archive_write_header(writer, entry);
    archive_write_data(writer, text.data(), text.size());
    archive_entry_free(entry);
  }
  archive_write_free(writer);
  return bytes.substr(0, used);
}

std::string compressed(const char* filter, const std::string& text) {
  return pack("raw", filter, {{"data", text}});
}

std::string replaced(std::string bytes, std::string_view old, std::string_view with) {
  return bytes.replace(bytes.find(old), old.size(), with);
}

const Members kMembers{{"net/1", kOne}, {"net/2", kTwo}, {"net/3", kThree}};
const Texts kAll{kOne, kTwo, kThree};

void expect_all(const std::string& bytes) {
  const Collected collected = read(bytes);
  EXPECT_EQ(collected.articles, kAll);
  EXPECT_THAT(collected.faults, IsEmpty());
}

TEST(Packing, ReadsEveryCompressor) {
  for (const char* filter : {"compress", "bzip2", "xz", "zstd"}) {
    SCOPED_TRACE(filter);
    expect_all(compressed(filter, kBatch));
    expect_all("#! cunbatch\n" + compressed(filter, kBatch));
    EXPECT_THAT(read(compressed(filter, kTwo), {20}).faults,
                ElementsAre(HasSubstr("max-article-size")));
  }
}

TEST(Packing, ReadsStreamsInARowButNothingElseAfterThem) {
  for (const char* filter : {"gzip", "bzip2", "xz", "zstd"}) {
    SCOPED_TRACE(filter);
    const std::string first = compressed(filter, kBatch.substr(0, 30));
    expect_all(first + compressed(filter, kBatch.substr(30)));
    const Collected collected = read(compressed(filter, kOne) + "?" + first.substr(1));
    EXPECT_THAT(collected.articles, IsEmpty());
    EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("damaged")));
  }
}

TEST(Packing, ReadsEveryArchive) {
  for (const char* format : {"v7tar", "ustar", "gnutar", "pax", "zip"}) {
    SCOPED_TRACE(format);
    expect_all(pack(format, nullptr, kMembers));
    expect_all(
        pack(format, "gzip",
             {{"net/", ""},
              {"net/.overview", "1\tOne\n"},
              {"../1.gz", gzipped(kOne)},
              {"/rest.tar", pack("ustar", "bzip2", {{"b", framed(kTwo) + framed(kThree)}})}}));
  }
  expect_all(pack("ustar", nullptr, {kMembers[0]}) +
             pack("v7tar", nullptr, {kMembers[1], kMembers[2]}));
}

TEST(Packing, GoesByTheNamesThatMailReadersUse) {
  const Members members{{"Mail/cur/1.host:2,S", kOne},
                        {"Mail/cur/2.host:2,ST", kOne},
                        {"Mail/tmp/half", kOne},
                        {"Mail/.saved/tmp/half", kOne},
                        {"Mail/.saved/cur/3.host:2,", kTwo},
                        {"Mail/dovecot-uidlist", "3 V1 N4\n"},
                        {"Inbox.msf", "// <!-- <mdb:mork:z v=\"1.4\"/> -->\n"},
                        {"Trash", ""},
                        {"mh/,12", kOne},
                        {"mh/#12", kOne},
                        {"mh/.mh_sequences", "cur: 1\n"},
                        {"alt/tmp/12", kThree}};
  for (const char* format : {"ustar", "zip"}) {
    const Collected collected = read(pack(format, nullptr, members));
    EXPECT_EQ(collected.articles, kAll);
    EXPECT_THAT(collected.faults, IsEmpty());
    EXPECT_EQ(collected.skipped.size(), members.size() - kAll.size());
  }
}

TEST(Packing, StopsAtSixLayers) {
  std::string bytes = kBatch;
  for (int layer = 1; layer <= 6; ++layer) {
    bytes = layer % 2 == 0 ? gzipped(bytes) : pack("zip", nullptr, {{"inner", bytes}});
  }
  expect_all(bytes);
  EXPECT_THAT(read(gzipped(bytes)).faults, ElementsAre(HasSubstr("6 times over")));
}

TEST(Packing, NeverTakesAMemberForAList) {
  const std::string bytes =
      pack("ustar", "gzip", {{"list", gzipped("/etc/passwd\n")}, {"1", kOne}});
  MemorySource source(bytes);
  Collected collected;
  read_input(source, "in", {kMiB}, collected, [](ByteReader&) { return true; });
  EXPECT_THAT(collected.articles, ElementsAre(kOne));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("unknown")));
}

TEST(Packing, ReportsEveryCutAndPassesNoPartOfAnArticle) {
  const std::string tar = pack("ustar", nullptr, kMembers);
  for (const std::string& bytes :
       {compressed("bzip2", kBatch), compressed("xz", kBatch), compressed("zstd", kBatch),
        gzipped(tar), tar.substr(0, tar.size() - 512), pack("zip", nullptr, kMembers)}) {
    const std::size_t step = bytes.size() > 1000 ? 16 : 1;
    for (std::size_t cut = step; cut < bytes.size(); cut += step) {
      const Collected collected = read(bytes.substr(0, cut));
      EXPECT_THAT(collected.articles, IsSubsetOf(kAll)) << bytes.substr(0, 2) << cut;
      EXPECT_THAT(collected.faults, Not(IsEmpty())) << bytes.substr(0, 2) << cut;
    }
  }
  const std::string unmarked = compressed("compress", kOne);
  EXPECT_THAT(read(unmarked.substr(0, unmarked.size() - 3)).faults,
              ElementsAre(HasSubstr("truncated")));
}

TEST(Packing, VerifiesChecksums) {
  std::string gzip = gzipped(kOne);
  gzip[gzip.size() - 8] ^= 1;
  EXPECT_THAT(read(gzip).articles, IsEmpty());

  const std::string zip = pack("zip", nullptr, kMembers, "compression=store");
  const Collected collected = read(replaced(zip, "Second", "Sekond"));
  EXPECT_THAT(collected.articles, Not(Contains(HasSubstr("Sekond"))));
  EXPECT_THAT(collected.faults, Contains(HasSubstr("in: net/2: ")));
}

TEST(Packing, LosesOnlyTheMemberWhoseHeaderIsSpoilt) {
  std::string zip = pack("zip", nullptr, kMembers);
  zip[zip.find("PK\3\4", 1)] = 'Q';
  for (const std::string& bytes :
       {zip, replaced(pack("ustar", nullptr, kMembers), "net/2", "net/9")}) {
    const Collected collected = read(bytes);
    EXPECT_THAT(collected.articles, ElementsAre(kOne, kThree));
    EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("in: after net/1: ")));
  }
}

TEST(Packing, NamesWhatItWillNotUnpack) {
  const std::string zip = pack("zip", nullptr, {kMembers[0]});
  EXPECT_THAT(read(zip + zip).faults, ElementsAre(HasSubstr("two files were joined")));
  EXPECT_THAT(read(pack("zip", nullptr, kMembers, "encryption=zipcrypt")).faults,
              Contains(HasSubstr("in: net/1: it is encrypted")));
  EXPECT_THAT(read(pack("cpio", nullptr, kMembers)).faults, ElementsAre(HasSubstr("cpio")));

  std::string xz = compressed("xz", kOne);
  xz[xz.find("\x21\x01", 12) + 2] = 40;  // the code for 4 GiB
  EXPECT_THAT(read(xz).faults, ElementsAre(HasSubstr("128 MiB")));
}

}  // namespace
}  // namespace ringfeed::importer
