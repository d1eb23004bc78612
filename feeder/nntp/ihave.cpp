// The phase that offers one article at a time with IHAVE, for a peer that does not stream.
#include "common/result.h"
#include "feeder/nntp/session_io.h"

namespace ringfeed::nntp {
namespace {

class Ihave final : public Phase {
 public:
  explicit Ihave(SessionIo& io) : io_(io) {}

  void start() override { io_.ready(Mode::ihave); }
  Command awaited() const override { return awaited_; }
  std::size_t room() const override { return awaited_ == Command::nothing ? 1 : 0; }

  bool is_unanswered(std::string_view message_id) const override {
    return awaited_ != Command::nothing && message_id == offer_.message_id;
  }

  void send(OutgoingArticle&& offer) override {
    RINGFEED_ASSERT(room() > 0);
    offer_ = std::move(offer);
    io_.say("IHAVE ", offer_.message_id);
    awaited_ = Command::ihave;
  }

  void on_reply(const Reply& reply) override {
    // These replies have no arguments, so the code alone decides (RFC 3977, section 3.2).
    const Meaning meaning = meaning_of(awaited_, reply.code);
    if (meaning == Action::proceed) {
      io_.transmit({.bytes = std::move(offer_.bytes), .rest = std::move(offer_.rest)});
      awaited_ = Command::ihave_article;
      return;
    }
    const Command command = std::exchange(awaited_, Command::nothing);
    const Tag tag = std::exchange(offer_, {}).tag;
    if (command != Command::nothing) io_.answer(tag, meaning, reply);
    if (meaning.ends_session()) io_.fail(command, meaning, reply);
  }

 private:
  SessionIo& io_;
  Command awaited_ = Command::nothing;
  OutgoingArticle offer_;
};

}  // namespace

std::unique_ptr<Phase> make_ihave(SessionIo& io) { return std::make_unique<Ihave>(io); }

}  // namespace ringfeed::nntp
