// Articles that are left in their files and read again in pieces.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "common/memory_budget.h"
#include "tests/support/memory_budget.h"
#include "tests/unit/spool/fixture.h"

namespace ringfeed::spool {
namespace {

rc::Gen<std::string> awkward_text() {
  return rc::gen::container<std::string>(rc::gen::element('.', '\n', '\r', 'a'));
}

RC_GTEST_PROP(Pieces, BecomeTheSameWireTextWhereverTheyAreCut, ()) {
  const std::vector<std::string> pieces =
      *rc::gen::nonEmpty(rc::gen::container<std::vector<std::string>>(
          rc::gen::scale(0.1, rc::gen::nonEmpty(awkward_text()))));
  const LineEnds line_ends = *rc::gen::element(LineEnds::lf, LineEnds::lf_or_crlf);
  std::string native;
  std::string wire;
  for (const std::string& piece : pieces) {
    const Cut cut{.before = native.empty() ? '\n' : native.back(),
                  .is_last = &piece == &pieces.back()};
    wire += to_wire(piece, line_ends, cut).view();
    native += piece;
  }
  RC_ASSERT(wire == to_wire(native, line_ends).view());
}

RC_GTEST_PROP(Pieces, BecomeTheSameNativeTextWhereverTheyAreCut, ()) {
  const SharedBytes wire = to_wire(*awkward_text() + "\n", LineEnds::lf);
  const std::size_t step = *rc::gen::inRange(1, 6);
  NativeConverter converter;
  std::string native;
  for (std::size_t at = 0; at < wire.size(); at += step) {
    converter.append(wire.view().substr(at, step), native);
  }
  std::string expected;
  append_native(wire.view(), expected);
  RC_ASSERT(native == expected + ".\n");
}

class LongBodies : public SpoolTest {
 protected:
  Read read_headers(const Article& article) {
    Read read = reader->read_one(article.location, article.id, Holding::within_budget);
    EXPECT_EQ(read.status, ReadStatus::ok) << read.reason;
    EXPECT_TRUE(read.rest);
    return read;
  }

  // The pieces up to the end, or up to the first error.
  static std::string body_of(const Read& read, BodyForm form) {
    BodyReader pieces(read.rest, form);
    std::string body;
    while (body.size() < read.rest->size(form)) {
      const auto piece = pieces.next();
      if (!piece) break;
      body += piece->view();
    }
    return body;
  }

  testing::ScopedBudget no_memory{ByteSize{0}};
};

TEST_F(LongBodies, AreTheSameAsArticlesThatAreReadWhole) {
  std::string native = "Message-ID: <a@b>\n\n";
  while (native.size() < 300'000) native += ".\n..\n\nab\rc\nxy\n";
  const std::string wire(to_wire(native).view());
  const std::string crlf = std::string("Message-ID: <a@b>\r\n\r\n") + std::string(99'999, '\n');
  for (const std::string& text : {native, wire, "\xef\xbb\xbf" + native + "no end", crlf}) {
    const Article article{"<a@b>", "", dir.write("files/a", text)};
    const SharedBytes whole = reader->read_one(article.location, article.id).article;
    const Read read = read_headers(article);
    ASSERT_TRUE(read.rest);
    const std::string headers(read.article.view());
    EXPECT_EQ(read.size(), whole.size());
    EXPECT_TRUE(headers + body_of(read, BodyForm::wire) == whole.view());
    EXPECT_TRUE(headers + body_of(read, BodyForm::wire_without_dot) + ".\r\n" == whole.view());
    std::string expected;
    append_native(whole.view(), expected);
    EXPECT_TRUE("Message-ID: <a@b>\n" + body_of(read, BodyForm::native) == expected);
  }
}

TEST_F(LongBodies, EndBeforeAnyByteThatHasChangedSinceTheCheck) {
  constexpr std::size_t kSize = 200'000;
  FakeCycbuff buffer = add_buffer("ONE");
  for (const std::size_t changed : {100UL, 16383UL, 16384UL, 123'456UL, kSize - 1}) {
    const Article article = buffer.store(make_article(1, kSize));
    const Read read = read_headers(article);
    ASSERT_TRUE(read.rest);
    write_at(buffer.file(), read.rest->offset + changed, "!");
    const std::string sent = std::string(read.article.view()) + body_of(read, BodyForm::wire);
    EXPECT_LE(sent.size(), changed);
    EXPECT_TRUE(article.wire.starts_with(sent));
  }
}

TEST_F(LongBodies, CannotBeFinishedOnceTheirFileIsCutOrGone) {
  Article article = make_article(1, 200'000);
  article.location = dir.write("files/a", article.wire);
  const Read read = read_headers(article);
  ASSERT_TRUE(read.rest);
  std::filesystem::resize_file(article.location, 199'999);
  EXPECT_LT(body_of(read, BodyForm::wire).size(), read.rest->size());
  std::filesystem::remove(article.location);
  EXPECT_EQ(body_of(read, BodyForm::wire), "");
}

}  // namespace
}  // namespace ringfeed::spool
