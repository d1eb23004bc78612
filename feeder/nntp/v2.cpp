// The phase that speaks the 1992 draft of NNTP version 2, which `transport: nntp-v2` asks for.
//
// After VERSION, the two sides agree on a batch size with OPTION. For each batch we send IHAVE with
// a list of message-ids, the peer lists those that it wants, and BATCH carries them in rnews form.
// The peer may ask for a login after any command, which is then sent again.
//
//   VERSION 2 ringfeed    207 2
//   OPTION BATCH=900000   204 BATCH=100000, and the smaller limit holds
//   IHAVE                 361
//   message-ids, a dot    265, and those that the peer wants; the rest count as refused
//   BATCH                 363
//   the batch, a dot      263 to accept it, or 463
#include <algorithm>
#include <string>
#include <unordered_set>

#include "common/text.h"
#include "feeder/nntp/batch.h"

namespace ringfeed::nntp {
namespace {

constexpr std::size_t kRnewsLineLimit = sizeof "#! rnews 4294967295\r\n";

// The limit in "FORMAT=CANONICAL-TEXT BATCH=100000". OFF and UNIMPLEMENTED give 0.
ByteSize granted_size(std::string_view options) {
  while (!options.empty()) {
    std::string_view value = take_word(options);
    if (equal_ignoring_case(take_until(value, '='), "BATCH")) {
      return {parse_integer<std::uint64_t>(value).value_or(0)};
    }
  }
  return {};
}

class V2 final : public Phase {
 public:
  explicit V2(SessionIo& io) : io_(io), settings_(io.settings()), batch_({}, kRnewsLineLimit) {}

  void start() override { issue(Command::version, "VERSION 2 ringfeed"); }
  Command awaited() const override { return awaited_; }
  std::size_t room() const override {
    return awaited_ == Command::nothing && !batch_.full() ? 1 : 0;
  }
  void send(OutgoingArticle&& offer) override { batch_.add(std::move(offer)); }
  std::size_t held() const override { return awaited_ == Command::nothing ? batch_.count() : 0; }
  void end_batch() override { offer_batch(); }

  void on_reply(const Reply& reply) override {
    if ((reply.code == 450 || reply.code == 451) && may_log_in()) return log_in();
    const Command command = std::exchange(awaited_, Command::nothing);
    const Meaning meaning = meaning_of(command, reply.code);
    if (meaning == Action::proceed) return proceed(command, reply);
    if (meaning == Action::logged_in) {
      io_.record_login();
      return issue(interrupted_, interrupted_line_);
    }
    if (command == Command::batch_data && meaning == Action::error) {
      if (!batch_.split(io_, meaning, reply)) io_.fail(command, meaning, reply);
    } else if (meaning != Action::declined) {
      batch_.answer(io_, meaning, reply);
      if (meaning.ends_session()) io_.fail(command, meaning, reply);
    } else if (command == Command::version) {
      io_.switch_to(make_handshake_without_v2(io_));
    } else {
      on_option({}, reply);
    }
  }

  // The message-ids that the peer wants. It may add some from earlier lists, which we pass over.
  void on_block(std::string_view lines) override {
    awaited_ = Command::nothing;
    std::unordered_set<std::string_view> wanted;
    while (!lines.empty()) wanted.insert(take_word(lines));
    batch_.answer(io_, Outcome::refused, {.line = "265 not in the list of wanted articles"},
                  [&](const OutgoingArticle& offer) { return wanted.contains(offer.message_id); });
    if (!batch_.sealed().empty()) issue(Command::batch, "BATCH");
  }

 private:
  void proceed(Command command, const Reply& reply) {
    switch (command) {
      case Command::version:
        return set_batching(true);
      case Command::option:
        return on_option(granted_size(reply.text), reply);
      case Command::authinfo_simple:
        io_.say_password(settings_.username);
        awaited_ = Command::credentials;
        return;
      case Command::ihave:
        io_.transmit(OutgoingArticle(batch_.sealed().front()));
        awaited_ = Command::ihave_article;
        return;
      case Command::ihave_list:
        for (const OutgoingArticle& offer : batch_.sealed()) io_.say(offer.message_id);
        return end_text(Command::id_list);
      case Command::id_list:
        awaited_ = command;
        return io_.read_block();
      default:
        for (const OutgoingArticle& offer : batch_.sealed()) transmit_entry(offer);
        return end_text(Command::batch_data);
    }
  }

  // An article above the peer's limit goes by itself, with the BATCH option off.
  void offer_batch() {
    batch_.seal();
    if (batch_.oversized() == batching_) return set_batching(!batching_);
    if (batching_) return issue(Command::ihave_list, "IHAVE");
    issue(Command::ihave, "IHAVE " + std::string(batch_.sealed().front().message_id));
  }

  void set_batching(bool on) {
    turning_on_ = on;
    issue(Command::option,
          "OPTION BATCH=" + (on ? std::to_string(settings_.batch_size.bytes) : "OFF"));
  }

  void on_option(ByteSize granted, const Reply& reply) {
    batching_ = granted.bytes > 0;
    if (turning_on_) {
      batch_.set_limit(std::min(granted, settings_.batch_size));
    } else if (batching_) {
      return batch_.answer(io_, Action::error, reply);
    }
    if (batch_.count() == 0) return io_.ready(Mode::batch);
    offer_batch();
  }

  void transmit_entry(OutgoingArticle entry) {
    std::string native;
    io_.say("#! rnews ", std::to_string(convert_for_rnews(entry, native)));
    entry.form = spool::BodyForm::wire_without_dot;
    if (!entry.rest) entry.bytes = entry.bytes.slice(0, entry.size() - spool::kDotLine.size());
    io_.transmit(std::move(entry));
  }

  void end_text(Command command) {
    io_.say(".");
    awaited_ = command;
  }

  // The peer may ask for a login at any time, but we try only once.
  bool may_log_in() const {
    return awaited_ != Command::nothing && !tried_login_ && !settings_.username.empty();
  }

  void log_in() {
    tried_login_ = true;
    if (!io_.check_credentials()) return;
    io_.say("AUTHINFO SIMPLE");
    awaited_ = Command::authinfo_simple;
  }

  void issue(Command command, std::string line) {
    io_.say(line);
    awaited_ = interrupted_ = command;
    interrupted_line_ = std::move(line);
  }

  SessionIo& io_;
  const config::LinkSettings& settings_;
  Batch batch_;
  Command awaited_ = Command::nothing;
  Command interrupted_ = Command::nothing;  // what to issue again after a login
  std::string interrupted_line_;
  bool tried_login_ = false;
  bool batching_ = false;
  bool turning_on_ = false;
};

}  // namespace

std::unique_ptr<Phase> make_v2(SessionIo& io) { return std::make_unique<V2>(io); }

}  // namespace ringfeed::nntp
