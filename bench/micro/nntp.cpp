// A window of commands into the outbox, and their replies back through the session.
#include <benchmark/benchmark.h>

#include <string>
#include <vector>

#include "feeder/nntp/session.h"

namespace ringfeed::nntp {
namespace {

constexpr std::size_t kWindow = 1000;

struct Tally final : SessionEvents {
  void on_ready(std::string_view /*capabilities*/) override {}
  void on_answer(const Answer& answer) override { answers += !answer.meaning.is_error(); }
  void on_ended(std::string_view /*reason*/) override {}
  void on_start_tls() override {}
  void on_start_deflate(std::string_view /*compressed*/) override {}
  std::size_t answers = 0;
};

// With an article size of 0 the command is CHECK. A password makes every reply be searched for it.
void nntp_offers(benchmark::State& state, std::size_t article_size, const char* password) {
  std::vector<std::string> ids;
  std::string replies;
  for (std::size_t i = 0; i < kWindow; ++i) {
    ids.push_back("<" + std::to_string(1'000'000'000 + i) + "$abcdef@news.example.org>");
    replies += article_size == 0 ? "438 " + ids[i] + " Duplicate\r\n" : "239 " + ids[i] + "\r\n";
  }
  const SharedBytes article = SharedBytes::copy_of(std::string(article_size, 'x'));
  Outbox outbox;
  Tally tally;
  const auto session =
      Session::create({.password = config::Secret(password), .streaming = true}, outbox, tally);
  session->receive("200 hello\r\n101 list\r\nSTREAMING\r\n.\r\n");

  for ([[maybe_unused]] const auto iteration : state) {
    for (std::size_t i = 0; i < kWindow; ++i) {
      const auto tag = static_cast<Tag>(i);
      article_size == 0 ? session->ask(tag, ids[i]) : session->send(tag, ids[i], article);
    }
    outbox.consume(outbox.size());
    session->receive(replies);
  }
  if (tally.answers != state.iterations() * kWindow) state.SkipWithError("an answer is missing");
  state.SetItemsProcessed(tally.answers);
}

BENCHMARK_CAPTURE(nntp_offers, check, 0, "");
BENCHMARK_CAPTURE(nntp_offers, check_with_password, 0, "a long password");
BENCHMARK_CAPTURE(nntp_offers, takethis_text, 2500, "");
BENCHMARK_CAPTURE(nntp_offers, takethis_binary, 750'000, "");

}  // namespace
}  // namespace ringfeed::nntp
