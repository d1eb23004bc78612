// The phase that sends rnews batches with INN's XBATCH: a count of bytes, and then that many bytes.
// The rnews transport uses it too, with a link that plays the server (feeder/net/rnews/).
#include <string>

#include "feeder/nntp/batch.h"

namespace ringfeed::nntp {
namespace {

class Xbatch final : public Phase {
 public:
  explicit Xbatch(SessionIo& io) : io_(io), batch_(io.settings().batch_size, 0) {}

  void start() override { io_.ready(Mode::batch); }
  Command awaited() const override { return awaited_; }
  std::size_t room() const override {
    return awaited_ == Command::nothing && !batch_.full() ? 1 : 0;
  }

  void send(OutgoingArticle&& offer) override {
    std::string native;
    const std::uint64_t count = convert_for_rnews(offer, native);
    offer.bytes = SharedBytes::join({"#! rnews ", std::to_string(count), "\n", native});
    offer.form = spool::BodyForm::native;
    batch_.add(std::move(offer));
  }

  std::size_t held() const override { return awaited_ == Command::nothing ? batch_.count() : 0; }
  void end_batch() override { announce(); }

  void on_reply(const Reply& reply) override {
    const Command command = std::exchange(awaited_, Command::nothing);
    const Meaning meaning = meaning_of(command, reply.code);
    if (meaning == Action::proceed) {
      for (const OutgoingArticle& offer : batch_.sealed()) io_.transmit(OutgoingArticle(offer));
      awaited_ = Command::xbatch_data;
    } else if (command == Command::xbatch_data && may_be_due_to_an_article(meaning)) {
      if (!batch_.split(io_, meaning, reply)) io_.fail(command, meaning, reply);
    } else if (meaning == Action::error && batch_.sealed().size() > 1) {
      // The peer has seen nothing but the size, and innd takes no more than its maxartsize.
      batch_.set_limit({batch_.sealed_size().bytes / 2});
      announce();
    } else {
      batch_.answer(io_, meaning, reply);
      // innd's 436 can run to several lines, with nothing to mark the last. We could not tell
      // where the next reply starts, so the session ends.
      if (meaning.ends_session() || meaning == Action::deferred) {
        io_.fail(command, meaning, reply);
      }
    }
  }

 private:
  // A 436 from a server or from rnews-directory means trouble with the disk. With rnews-command it
  // stands for any failure of the command, which one bad article can cause.
  bool may_be_due_to_an_article(Meaning meaning) const {
    return meaning == Action::error ||
           (meaning == Action::deferred && !io_.settings().rnews_command.empty());
  }

  void announce() {
    batch_.seal();
    io_.say("XBATCH ", std::to_string(batch_.sealed_size().bytes));
    awaited_ = Command::xbatch;
  }

  SessionIo& io_;
  Batch batch_;
  Command awaited_ = Command::nothing;
};

}  // namespace

std::unique_ptr<Phase> make_xbatch(SessionIo& io) { return std::make_unique<Xbatch>(io); }

}  // namespace ringfeed::nntp
