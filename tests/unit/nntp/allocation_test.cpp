#include "tests/unit/nntp/allocation_counter.h"
#include "tests/unit/nntp/conversation.h"

namespace ringfeed::nntp {
namespace {

using testing::allocations;

TEST(Allocation, NoneForAStreamingOfferOrItsReply) {
  SharedBytes::keep_spares();  // as a sender thread does
  Conversation talk;
  talk.open();
  const SharedBytes article = SharedBytes::copy_of(std::string(2500, 'x'));
  std::size_t once_warm = 0;
  for (int round = 0; round < 4000; ++round) {
    if (round == 2000) once_warm = allocations;
    talk.session->ask(Tag{1}, "<a.long.message.id@example.org>");
    talk.session->receive("238 <a.long.message.id@exa");
    talk.session->receive("mple.org> send it\r\n");
    ASSERT_TRUE(talk.events() == "1 wanted");
    talk.session->send(Tag{1}, "<a.long.message.id@example.org>", article);
    talk.outbox.consume(talk.outbox.size());
    talk.session->receive("239 <a.long.message.id@example.org>\r\n");
    ASSERT_TRUE(talk.events() == "1 accepted");
  }
  EXPECT_EQ(allocations, once_warm);
  EXPECT_GT(once_warm, 0U) << "nothing is counted";
}

}  // namespace
}  // namespace ringfeed::nntp
