#include "feeder/control/server.h"

#include <algorithm>
#include <map>

#include "common/io/request_server.h"
#include "common/io/thread_pool.h"
#include "common/log.h"
#include "common/text.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/control/socket.h"
#include "feeder/report/views/check.h"
#include "feeder/report/views/json.h"
#include "feeder/report/views/text.h"

namespace ringfeed::control {
namespace {

using ClientId = io::RequestServer::ClientId;

bool shows_status(Verb verb) {
  return verb == Verb::status || verb == Verb::status_table || verb == Verb::status_json ||
         verb == Verb::top || verb == Verb::top_narrow || verb == Verb::check;
}

void sort_by_activity(report::Snapshot& snapshot) {
  const auto rank = [&](const peer::PeerStatus& peer) {
    return std::tuple(snapshot.rates_of(peer).offered, peer.backlog);
  };
  std::ranges::stable_sort(snapshot.peers,
                           [&](const auto& a, const auto& b) { return rank(a) > rank(b); });
}

Response render_status(report::Snapshot snapshot, const Request& request) {
  if (!request.peer.empty()) {
    std::vector<std::string> names;
    names.reserve(snapshot.peers.size());
    for (const peer::PeerStatus& peer : snapshot.peers) names.push_back(peer.name);
    std::erase_if(snapshot.peers, [&](const auto& peer) { return peer.name != request.peer; });
    if (snapshot.peers.empty()) return config::unknown_peer(request.peer, names);
    std::erase_if(snapshot.problems, [&](const report::Problem& problem) {
      return !problem.is_critical && problem.peer != request.peer;
    });
  }
  if (request.verb == Verb::status_json) return report::status_json(snapshot);
  if (request.verb == Verb::check) return report::check_text(snapshot);
  // A screen holds only so many peers, so after those in trouble come the busiest.
  if (request.verb == Verb::top || request.verb == Verb::top_narrow) sort_by_activity(snapshot);
  snapshot.sort_by_urgency();
  const bool is_narrow = request.verb == Verb::top_narrow || request.argument == kNarrow;
  const report::Width width = is_narrow ? report::Width::narrow : report::Width::wide;
  return request.verb == Verb::status ? report::status_text(snapshot, width)
                                      : report::status_table(snapshot, width);
}

// Each line starts with its time by the wall clock, in milliseconds.
Response read_transcript(Commands& feeder, const Request& request) {
  const auto from = parse_integer<std::uint64_t>(request.argument);
  if (!from || request.peer.empty()) return Error{"the request is malformed"};
  const auto page = feeder.read_transcript(request.peer, *from);
  if (!page) return page.error();
  const Instant now = clock_now();
  const Duration wall_ahead = to_wall(now) - now;
  std::string text = fmt::format("{}\n", page->next);
  for (const peer::TranscriptLine& line : page->lines) {
    text += fmt::format("{} {}\n", (line.time + wall_ahead).time_since_epoch() / 1ms,
                        printable(line.text));
  }
  return text;
}

std::string_view last_line(std::string_view text) {
  text = trim(text);
  return text.substr(text.rfind('\n') + 1);
}

Response on_success(const Result<>& result, std::string text) {
  if (!result) return result.error();
  return text;
}

// For the verbs that are done at once: pause, resume, retry, save_totals and reload.
Response act(Commands& feeder, const Request& request) {
  const std::string whom = request.peer.empty() ? "every peer" : request.peer;
  switch (request.verb) {
    case Verb::pause:
      return on_success(feeder.pause(request.peer), "paused " + whom + "\n");
    case Verb::resume:
      return on_success(feeder.resume(request.peer), "resumed " + whom + "\n");
    case Verb::retry:
      return on_success(feeder.retry_now(request.peer), "retrying " + whom + "\n");
    case Verb::save_totals:
      feeder.save_totals();
      return std::string();
    default:
      RINGFEED_ASSERT(request.verb == Verb::reload);
      return feeder.reload_and_review();
  }
}

class SocketServer final : public Server {
 public:
  SocketServer(io::EventLoop& loop, std::string path, Fd listener, Commands& feeder)
      : path_(std::move(path)),
        feeder_(feeder),
        requests_(std::make_shared<io::RequestServer>(loop, std::move(listener), protocol())),
        renderer_("control", 1, loop.mailbox()) {}
  ~SocketServer() override { ::unlink(path_.c_str()); }

 private:
  io::RequestServer::Protocol protocol() {
    return {[](std::string_view received) { return received.find('\n') != std::string_view::npos; },
            [this](ClientId client, int socket, const std::string& line) {
              serve(client, socket, line);
            }};
  }

  void serve(ClientId client, int socket, const std::string& line) {
    const Result<Request> request =
        is_trusted(socket) ? decode_request(line)
                           : Error{"only the feeder's own user and root may control it"};
    if (!request) {
      requests_->reply(client, encode_response(request.error()));
    } else if (shows_status(request->verb)) {
      awaiting_status_.emplace(client, *request);
      render_next();
    } else if (request->verb == Verb::debug) {
      requests_->reply(client, encode_response(read_transcript(feeder_, *request)));
    } else {
      carry_out(client, *request);
    }
  }

  void carry_out(ClientId client, const Request& request) {
    // An edit of the queue may finish after the server has been destroyed.
    const auto answer = [client, request, weak = std::weak_ptr(requests_)](const Response& reply) {
      if (reply && !reply->empty()) {
        // Whoever reads the log later needs to know that a person did this. innreport knows lines
        // whose second word is "remote".
        const bool names_peer =
            edits_queue(request.verb) && request.verb != Verb::move && !request.peer.empty();
        log::notice("ME remote control: ringfeedctl {}{}", last_line(*reply),
                    names_peer ? " for " + request.peer : "");
      }
      if (const auto requests = weak.lock()) requests->reply(client, encode_response(reply));
    };
    if (edits_queue(request.verb)) {
      feeder_.edit_queue(request, answer);
    } else {
      answer(act(feeder_, request));
    }
  }

  // The text is made on another thread, because formatting a thousand peers takes longer than a
  // fresh article should wait. Only one snapshot exists at a time.
  void render_next() {
    std::erase_if(awaiting_status_,
                  [&](const auto& each) { return !requests_->is_waiting(each.first); });
    if (is_rendering_ || awaiting_status_.empty()) return;
    is_rendering_ = true;
    const auto oldest = awaiting_status_.extract(awaiting_status_.begin());
    auto snapshot = std::make_shared<report::Snapshot>(feeder_.snapshot());
    renderer_.compute(
        [request = oldest.mapped(), snapshot] {
          return encode_response(render_status(std::move(*snapshot), request));
        },
        [this, client = oldest.key()](const std::string& bytes) {
          requests_->reply(client, bytes);
          is_rendering_ = false;
          render_next();
        });
  }

  std::string path_;
  Commands& feeder_;
  std::shared_ptr<io::RequestServer> requests_;
  std::map<ClientId, Request> awaiting_status_;
  bool is_rendering_ = false;
  io::ThreadPool renderer_;  // runs no callback once it is destroyed
};

}  // namespace

Result<std::unique_ptr<Server>> Server::open(io::EventLoop& loop, const std::string& socket_path,
                                             Commands& feeder) {
  auto listener = listen_at(socket_path);
  if (!listener) return listener.error();
  return std::unique_ptr<Server>(
      std::make_unique<SocketServer>(loop, socket_path, std::move(*listener), feeder));
}

}  // namespace ringfeed::control
