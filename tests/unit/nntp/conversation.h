// A session, with the test playing both the peer and the caller.
#pragma once

#include <gmock/gmock.h>

#include <array>
#include <deque>
#include <string>
#include <utility>

#include "feeder/nntp/session.h"

namespace ringfeed::nntp {

// How the peer's bytes arrive. A tail is the start of a further line.
enum class Delivery { whole, bytewise, with_tail };

inline const auto kDeliveries =
    ::testing::Values(Delivery::whole, Delivery::bytewise, Delivery::with_tail);

inline constexpr std::string_view kArticle = "Subject: s\r\n\r\n..dot\r\n.\r\n";

inline std::string id_of(int number) { return "<" + std::to_string(number) + "@x>"; }

class Conversation : private SessionEvents {
 public:
  explicit Conversation(Delivery delivery = Delivery::whole) : delivery_(delivery) {}
  virtual ~Conversation() = default;

  // Starts afresh, with the present settings.
  void connect(const OptionalCommands& omitted = {}) {
    sent();
    events_.clear();
    session = Session::create(settings, outbox, *this, omitted);
  }

  // Goes through the shortest handshake that the settings allow.
  void open() {
    connect();
    peer("200 hello\r\n");
    if (settings.transport == config::Transport::nntp_v2) {
      peer("207 2\r\n204 BATCH=" + std::to_string(settings.batch_size.bytes) + "\r\n");
    } else if (settings.transport != config::Transport::rnews) {
      peer("101 list\r\nIHAVE\r\nSTREAMING\r\n.\r\n");
    }
    EXPECT_EQ(events(), "ready");
    sent();
  }

  void peer(std::string_view bytes) {
    if (delivery_ == Delivery::bytewise) {
      for (const char c : bytes) session->receive({&c, 1});
    } else {
      session->receive(std::string(bytes) + (delivery_ == Delivery::with_tail ? " " : ""));
    }
  }

  // What we have sent since the last look.
  std::string sent() {
    std::string bytes;
    while (!outbox.empty()) {
      bytes += outbox.front();
      outbox.consume(outbox.front().size());
    }
    return bytes;
  }

  std::string response_to(std::string_view bytes) {
    peer(bytes);
    return sent();
  }

  // The events since the last look, such as "1 accepted, 2 error, ended".
  std::string events() { return std::exchange(events_, {}); }

  std::string events_from(std::string_view bytes) {
    peer(bytes);
    return events();
  }

  void ask(int number) { session->ask(static_cast<Tag>(number), ids_.emplace_back(id_of(number))); }

  void send(int number, std::string_view article = kArticle) {
    session->send(static_cast<Tag>(number), ids_.emplace_back(id_of(number)),
                  SharedBytes::copy_of(article));
  }

  config::LinkSettings settings{.streaming = true, .batch_size = {1000}};
  Outbox outbox;
  std::unique_ptr<Session> session;
  std::string capabilities;
  std::string last_reply;
  std::string reason;
  std::string compressed;

 private:
  void note(const std::string& event) { events_ += (events_.empty() ? "" : ", ") + event; }

  void on_ready(std::string_view list) override {
    capabilities = list;
    note("ready");
  }
  void on_answer(const Answer& answer) override {
    const Meaning meaning = answer.meaning;
    ASSERT_TRUE(meaning.answers_offer());
    const std::string_view name = meaning.is_error()            ? "error"
                                  : meaning == Action::wanted   ? "wanted"
                                  : meaning == Action::deferred ? "deferred"
                                                                : name_of(meaning.outcome());
    last_reply = answer.reply;
    note(std::to_string(static_cast<int>(answer.tag)) + " " + std::string(name));
  }
  void on_ended(std::string_view why) override {
    reason = why;
    note("ended");
  }
  void on_start_tls() override { note("tls"); }
  void on_start_deflate(std::string_view bytes) override {
    compressed = bytes;
    note(outbox.empty() ? "deflate" : "deflate with output waiting");
  }

  Delivery delivery_;
  std::string events_;
  std::deque<std::string> ids_;
};

class ConversationTest : public ::testing::TestWithParam<Delivery>, public Conversation {
 protected:
  ConversationTest() : Conversation(GetParam()) {}
};

}  // namespace ringfeed::nntp
