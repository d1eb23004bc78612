// The sanitizers bring their own operator new, so this runs in plain builds only.
#ifndef RINGFEED_SANITIZED

#include <cstdlib>
#include <new>

#include "tests/unit/nntp/conversation.h"

namespace {
std::size_t allocations = 0;
}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  void* memory = std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

namespace ringfeed::nntp {
namespace {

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
}

}  // namespace
}  // namespace ringfeed::nntp

#endif
