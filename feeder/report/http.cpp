// Boost.Beast parses the request. The sockets stay with our own event loop.
#include "feeder/report/http.h"

#include <fmt/format.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>

#include "common/io/request_server.h"
#include "common/text.h"
#include "feeder/report/views/metrics.h"
#include "feeder/report/views/text.h"

namespace ringfeed::report {
namespace {

namespace http = boost::beast::http;

struct HttpResponse {
  std::string_view status;
  std::string body;
  std::string_view content_type = "text/plain";
};

HttpResponse route(http::verb method, std::string_view target, const PageData& data) {
  if (method != http::verb::get && method != http::verb::head) {
    return {"405 Method Not Allowed", "This port is read-only.\n"};
  }
  const std::string_view path = take_until(target, '?');
  if (path == "/metrics") {
    return {"200 OK", metrics_text(data.snapshot, data.reason_labels),
            "text/plain; version=0.0.4; charset=utf-8"};
  }
  if (path == "/healthz") {
    return {data.snapshot.has_critical_problem() ? "503 Service Unavailable" : "200 OK",
            health_text(data.snapshot), "text/plain; charset=utf-8"};
  }
  if (path == "/") {
    return {"200 OK", status_page(data, PageTarget::served), "text/html; charset=utf-8"};
  }
  return {"404 Not Found", "There are only /, /metrics and /healthz.\n"};
}

std::string header_of(const HttpResponse& response) {
  return fmt::format(
      "HTTP/1.1 {}\r\n"
      "Allow: GET, HEAD\r\n"
      "Cache-Control: no-store\r\n"
      "Connection: close\r\n"
      "Content-Length: {}\r\n"
      "Content-Type: {}\r\n"
      "X-Content-Type-Options: nosniff\r\n\r\n",
      response.status, response.body.size(), response.content_type);
}

}  // namespace

bool is_whole_http_request(std::string_view received) {
  return received.find("\n\r\n") != std::string_view::npos ||
         received.find("\n\n") != std::string_view::npos;
}

std::string http_response(std::string_view request, const PageData& data) {
  http::request_parser<http::empty_body> parser;
  parser.header_limit(io::RequestServer::kMaxRequest);
  boost::beast::error_code error;
  parser.put(boost::asio::const_buffer(request.data(), request.size()), error);
  if (error || !parser.is_header_done()) {
    const HttpResponse refusal{"400 Bad Request", "The request is malformed or too long.\n"};
    return header_of(refusal) + refusal.body;
  }
  const http::verb method = parser.get().method();
  const auto target = parser.get().target();
  const HttpResponse response = route(method, {target.data(), target.size()}, data);
  return header_of(response) + (method == http::verb::head ? "" : response.body);
}

}  // namespace ringfeed::report
