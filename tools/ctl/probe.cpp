// `ringfeedctl probe`. It talks to a peer with the feeder's own link and session, so that what
// works here works there. It sends no article, and runs on ringfeedctl's main thread.
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "common/log.h"
#include "common/text.h"
#include "feeder/check/feeder_user.h"
#include "feeder/net/rnews/batch_store.h"
#include "feeder/net/socket_network.h"
#include "feeder/nntp/reply.h"
#include "feeder/nntp/session.h"
#include "feeder/report/units.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

constexpr std::string_view kTlsAdvice =
    "check that tls and port-number agree with what the peer offers";

void print_row(std::string_view label, std::string_view text) {
  print(fmt::format("{:<14}{}\n", label, printable(text)));
  std::fflush(stdout);
}

std::string_view advice_for_reply(nntp::FatalReply reply) {
  if (reply.command == nntp::Command::starttls) return kTlsAdvice;
  switch (reply.code) {
    case 400:
      return "the peer is throttled, or has too many connections from here";
    case 480:
      return "the peer wants a login: set username and password in its block";
    case 481:
      return "check username and password";
    case 502:
      return "ask the peer to allow this address in its incoming.conf";
    default:
      return {};
  }
}

class Probe final : net::LinkEvents, nntp::SessionEvents {
 public:
  Probe(net::Network& network, const config::PeerSettings& peer)
      : settings_(peer.link), link_(network.open(peer, *this)) {}

  Result<> run(io::EventLoop& loop, Duration timeout) {
    while (state_ != ProbeState::over) {
      // A peer that has done well so far is not faulted for a slow goodbye.
      const Instant deadline = state_ == ProbeState::leaving ? asked_ + 2s : started_ + timeout;
      if (clock_now() >= deadline) end(silence(timeout));
      if (state_ != ProbeState::over) loop.run_once(deadline);
      advance();
    }
    if (round_trip_ != Duration::max()) print_row("round trip", report::brief_span(round_trip_));
    if (problem_.empty()) return {};
    print_row("result", "FAILED: " + problem_);
    if (!advice().empty()) print_row("advice", advice());
    return Error{problem_};
  }

 private:
  enum class ProbeState { opening, ready, offering, answered, leaving, over };

  std::string_view advice() const {
    switch (link_->failure()) {
      case net::LinkFailure::certificate:
        return "check tls-name, tls-ca-file and tls-fingerprint";
      case net::LinkFailure::tls_files:
        return "check tls-ca-file, tls-cert-file and tls-key-file";
      case net::LinkFailure::tls:
        return kTlsAdvice;
      case net::LinkFailure::other:
        break;
    }
    if (!connected_) return "check ip-name, port-number, and any firewall on the way";
    const std::optional<nntp::FatalReply> reply =
        check_error_ ? check_error_ : session_->fatal_reply();
    return reply ? advice_for_reply(*reply) : "";
  }

  std::string silence(Duration timeout) const {
    const char* awaited = !connected_ ? "connection" : greeting_.empty() ? "greeting" : "reply";
    return fmt::format("no {} within {}", awaited, report::brief_span(timeout));
  }

  // The session may not be called from within its own events.
  void advance() {
    if (state_ == ProbeState::ready) {
      const nntp::Mode mode = session_->mode();
      print_row("mode", mode == nntp::Mode::streaming ? "streaming"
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
    print_row("connected",
              fmt::format("{} in {}", address, report::brief_span(clock_now() - started_)));
    if (settings_.tls == config::Tls::implicit)
      print_row("tls", "on, and the certificate is verified");
  }

  void on_secured() override {
    print_row("tls", "on after STARTTLS, and the certificate is verified");
    session_->secured();
  }

  void on_received(std::string_view bytes) override {
    constexpr std::size_t kMaxGreeting = 512;
    if (awaiting_reply_) round_trip_ = std::min(round_trip_, clock_now() - asked_);
    awaiting_reply_ = false;
    if (greeting_.find('\n') == std::string::npos) {
      greeting_ += bytes.substr(0, kMaxGreeting - greeting_.size());
      if (const std::size_t length = greeting_.find('\n'); length != std::string::npos) {
        print_row("greeting", trim(greeting_.substr(0, length)));
      }
    }
    if (state_ != ProbeState::over) session_->receive(bytes);
  }

  void on_sent() override {}
  void on_closed(std::string_view reason) override { end(reason); }

  void on_ready(std::string_view capabilities) override {
    state_ = ProbeState::ready;
    print_row("login", settings_.username.empty() ? "none configured" : "as " + settings_.username);
    std::string list;
    while (!capabilities.empty()) {
      list.append(list.empty() ? "" : ", ").append(trim(take_until(capabilities, '\n')));
    }
    print_row("capabilities", list.empty() ? "not given" : list);
    if (settings_.compress) print_row("compression", compressed_ ? "DEFLATE" : "not offered");
    lacks_ihave_ = !list.empty() && lower_case(list).find("ihave") == std::string::npos;
  }

  void on_answer(const nntp::Answer& answer) override {
    print_row("trial CHECK", answer.reply);
    if (answer.meaning.is_error()) {
      check_error_ = {nntp::Command::check, nntp::parse_reply(answer.reply).code};
      end(answer.reply);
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
  std::optional<nntp::FatalReply> check_error_;
};

Result<> probe_server(const config::Settings& settings, const config::PeerSettings& peer,
                      Duration timeout) {
  print_row("peer", fmt::format("{} at {} port {}", peer.name, peer.link.ip_name, peer.link.port));
  const auto loop = io::EventLoop::create(io::Backend::epoll);
  if (!loop) return loop.error();
  net::SocketNetwork network(**loop);
  network.configure(settings);
  return Probe(network, peer).run(**loop, timeout);
}

// Running the command would hand it a batch, so this only looks.
Result<> probe_rnews(const config::PeerSettings& peer) {
  const bool piped = !peer.link.rnews_command.empty();
  const std::string& path = piped ? peer.link.rnews_command.front() : peer.link.rnews_directory;
  print_row("peer", fmt::format("{}, by rnews batches to {}", peer.name, path));
  return net::check_batch_target(peer.link);
}

}  // namespace

Result<> probe(const config::Options& options, const std::string& peer, Duration timeout) {
  const auto [reading, is_feeders_view] = check::read_as_feeder(options);
  if (const auto* error = reading.findings.first(config::Severity::error))
    return Error{error->text()};
  if (!is_feeders_view)
    log::warning("warning: the feeder runs as another user, and may fare otherwise");
  const config::PeerSettings* settings = reading.settings.find_peer(peer);
  if (settings == nullptr) {
    return Error{
        fmt::format("there is no peer named {} in {}", peer, reading.settings.config_file)};
  }
  const Result<> probed = settings->link.transport == config::Transport::rnews
                              ? probe_rnews(*settings)
                              : probe_server(reading.settings, *settings, timeout);
  if (!probed) return Error{fmt::format("{}: {}", peer, probed.error().message)};
  print_row("result", "ok");
  return {};
}

}  // namespace ringfeed::ctl
