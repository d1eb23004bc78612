#include "tools/ctl/probe/conversation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "common/text.h"
#include "feeder/nntp/reply.h"
#include "feeder/nntp/session.h"
#include "feeder/peer/advice.h"
#include "feeder/report/units.h"

namespace ringfeed::ctl {
namespace {

class Probe final : public Conversation, net::LinkEvents, nntp::SessionEvents {
 public:
  Probe(net::Network& network, const config::PeerSettings& peer, Duration timeout, Report report)
      : settings_(peer.link),
        timeout_(timeout),
        report_(std::move(report)),
        link_(network.open(peer, *this)) {}

  Instant step() override {
    advance();
    // A peer that has done well so far is not faulted for a slow goodbye.
    const Instant deadline = state_ == ProbeState::leaving ? asked_ + 2s : started_ + timeout_;
    if (state_ != ProbeState::over && clock_now() >= deadline) time_out(timeout_);
    if (state_ != ProbeState::over) return deadline;
    if (round_trip_ != Duration::max()) report_("round trip", report::brief_span(round_trip_));
    return kNever;
  }

  std::string_view problem() const override { return problem_; }

  std::string_view advice() const override {
    if (problem_.empty()) return {};
    if (!own_advice_.empty()) return own_advice_;
    return peer::advice_for(peer::ConnectionFailure{
        .link = link_->failure(),
        .had_connected = connected_,
        .reply = check_error_ || !connected_ ? check_error_ : session_->fatal_reply()});
  }

 private:
  enum class ProbeState { opening, ready, offering, answered, leaving, over };

  void time_out(Duration timeout) {
    const char* awaited = !connected_ ? "connection" : greeting_.empty() ? "greeting" : "reply";
    if (connected_) {
      own_advice_ = greeting_.empty() && settings_.tls != config::Tls::implicit
                        ? "a port for TLS, such as 563, needs 'tls: implicit'; otherwise the peer "
                          "may be overloaded, so wait longer with -t"
                        : "the peer may be overloaded, so wait longer with -t";
    }
    end(fmt::format("no {} within {}", awaited, report::brief_span(timeout)));
  }

  // The session may not be called from within its own events.
  void advance() {
    if (state_ == ProbeState::ready) {
      const nntp::Mode mode = session_->mode();
      report_("mode", mode == nntp::Mode::streaming ? "streaming"
                      : mode == nntp::Mode::ihave   ? "IHAVE, one article at a time"
                                                    : "batches");
      if (mode == nntp::Mode::ihave && lacks_ihave_) {
        end("the peer does not list IHAVE, so it takes us for a reader; it needs a login, or this "
            "address in its incoming.conf");
        return;
      }
      // Some servers show only at the first offer that they will take none. CHECK sends no article.
      state_ = mode == nntp::Mode::streaming ? ProbeState::offering : ProbeState::answered;
      if (state_ == ProbeState::offering) session_->ask({}, message_id_);
    }
    if (state_ == ProbeState::answered) {
      state_ = ProbeState::leaving;
      session_->quit();
    }
    if (state_ == ProbeState::over || !connected_ || link_->outbox().empty() || awaiting_reply_)
      return;
    asked_ = clock_now();
    awaiting_reply_ = true;
    link_->flush();
  }

  void end(std::string_view problem) {
    const bool is_undecided = state_ == ProbeState::opening || state_ == ProbeState::ready ||
                              state_ == ProbeState::offering;
    if (is_undecided) problem_ = problem.empty() ? "the peer hung up" : problem;
    state_ = ProbeState::over;
  }

  void on_open(std::string_view address) override {
    session_ = nntp::Session::create(settings_, link_->outbox(), *this);
    connected_ = true;
    report_("connected",
            fmt::format("{} in {}", address, report::brief_span(clock_now() - started_)));
    if (settings_.tls == config::Tls::implicit)
      report_("tls", "on, and the certificate is verified");
  }

  void on_secured() override {
    report_("tls", "on after STARTTLS, and the certificate is verified");
    session_->secured();
  }

  void on_received(std::string_view bytes) override {
    constexpr std::size_t kMaxGreeting = 512;
    if (awaiting_reply_) round_trip_ = std::min(round_trip_, clock_now() - asked_);
    awaiting_reply_ = false;
    if (greeting_.find('\n') == std::string::npos) {
      greeting_ += bytes.substr(0, kMaxGreeting - greeting_.size());
      if (const std::size_t length = greeting_.find('\n'); length != std::string::npos) {
        report_("greeting", trim(greeting_.substr(0, length)));
      }
    }
    if (state_ != ProbeState::over) session_->receive(bytes);
  }

  void on_sent() override {}
  void on_closed(std::string_view reason) override { end(reason); }

  void on_ready(std::string_view capabilities) override {
    state_ = ProbeState::ready;
    report_("login", settings_.username.empty()       ? "none configured"
                     : session_->is_login_forbidden() ? "not tried, as the peer allows none"
                                                      : "as " + settings_.username);
    std::string list;
    while (!capabilities.empty()) {
      list.append(list.empty() ? "" : ", ").append(trim(take_until(capabilities, '\n')));
    }
    report_("capabilities", list.empty() ? "not given" : list);
    if (settings_.compress) report_("compression", compressed_ ? "DEFLATE" : "not offered");
    if (greeting_.find("InterNetNews NNRP server") != std::string::npos) {
      report_("warning",
              "this is nnrpd, which rejects every article that has an Xref header, as all in an "
              "INN spool do; feed the peer's innd instead");
    }
    lacks_ihave_ = !list.empty() && lower_case(list).find("ihave") == std::string::npos;
  }

  void on_answer(const nntp::Answer& answer) override {
    report_("trial CHECK", answer.reply);
    if (answer.meaning.is_error()) {
      check_error_ = {nntp::Command::check, nntp::parse_reply(answer.reply).code};
      end(answer.reply);
    } else if (answer.meaning == nntp::Action::deferred) {
      own_advice_ = "the peer may be paused; articles are kept until it takes them again";
      end("the peer defers even an unknown article: " + std::string(answer.reply));
    } else {
      state_ = ProbeState::answered;
    }
  }

  void on_ended(std::string_view reason) override { end(reason); }
  void on_start_tls() override { link_->start_tls(); }
  void on_start_deflate(std::string_view compressed) override {
    compressed_ = true;
    link_->start_deflate(compressed);
  }

  const config::LinkSettings& settings_;
  const Duration timeout_;
  const Report report_;
  const Instant started_ = clock_now();
  const std::string message_id_ =
      fmt::format("<probe.{}@ringfeed.invalid>", started_.time_since_epoch().count());
  std::unique_ptr<net::Link> link_;
  std::unique_ptr<nntp::Session> session_;

  ProbeState state_ = ProbeState::opening;
  bool connected_ = false;
  bool compressed_ = false;
  bool lacks_ihave_ = false;
  bool awaiting_reply_ = false;
  Instant asked_{};
  Duration round_trip_ = Duration::max();  // the shortest
  std::string greeting_;
  std::string problem_;
  std::string_view own_advice_;  // for a problem that only a probe has
  std::optional<nntp::FatalReply> check_error_;
};

}  // namespace

std::unique_ptr<Conversation> Conversation::start(net::Network& network,
                                                  const config::PeerSettings& peer,
                                                  Duration timeout, Report report) {
  return std::make_unique<Probe>(network, peer, timeout, std::move(report));
}

}  // namespace ringfeed::ctl
