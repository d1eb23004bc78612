#include "feeder/import/relay.h"

#include <fmt/format.h>

#include <algorithm>

#include "feeder/import/date.h"
#include "feeder/import/joined_articles.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kMaxMessageId = 250;

Result<std::string_view> find_message_id(std::string_view wire) {
  const std::string_view value = spool::header_value(wire, "Message-ID");
  if (value.empty()) return Error{"it has no Message-ID header"};
  // Old articles may have a comment beside the id.
  const std::string_view from_open = value.substr(std::min(value.find('<'), value.size()));
  const std::string_view id = from_open.substr(0, from_open.find('>') + 1);
  if (id.size() > kMaxMessageId) {
    return Error{fmt::format("its Message-ID is longer than {} bytes", kMaxMessageId)};
  }
  const auto visible = [](char c) { return c > ' ' && c < '\x7f'; };
  if (id.size() < 3 || !std::ranges::all_of(id, visible)) {
    return Error{fmt::format("its Message-ID is malformed: {:.100}", value)};
  }
  return id;
}

Result<> check_date(std::string_view wire, Instant now) {
  const char* name =
      spool::header_value(wire, "Injection-Date").empty() ? "Date" : "Injection-Date";
  const std::string_view value = spool::header_value(wire, name);
  if (value.empty()) return Error{"it has no Date or Injection-Date header"};
  const auto date = parse_date(value);
  if (!date) return Error{fmt::format("its {} cannot be read: {:.100}", name, value)};
  if (*date > now + 24h) {
    return Error{fmt::format("its {} is more than a day in the future: {:.100}", name, value)};
  }
  return {};
}

Result<SharedBytes> prepend_to_path(std::string_view wire, std::string_view pathhost) {
  const std::string_view path = spool::header_value(wire, "Path");
  if (path.empty()) return Error{"it has no Path header to put our pathhost in"};
  const std::size_t at = path.data() - wire.data();
  return SharedBytes::join({wire.substr(0, at), pathhost, "!", wire.substr(at)});
}

Result<> check(std::string_view wire, std::string_view id, const FoundArticle& found, Instant now) {
  if (!found.listed_id.empty() && found.listed_id != id) {
    return Error{fmt::format("the list expects {:.250} there", found.listed_id)};
  }
  if (spool::header_value(wire, "Newsgroups").empty()) return Error{"it has no Newsgroups header"};
  if (found.may_be_several && found.listed_id.empty()) {
    if (const auto second = find_joined_article(wire)) {
      return Error{fmt::format(
          "another article, {:.250}, seems to follow it with no separator; split them, or if it "
          "only quotes that one, name its own file in a list, as \"FILE {}\"",
          *second, id)};
    }
  }
  return check_date(wire, now);
}

}  // namespace

Result<RelayedArticle> relay(const FoundArticle& found, std::string_view pathhost, Instant now) {
  SharedBytes wire = found.is_wire ? SharedBytes::copy_of(found.text) : spool::to_wire(found.text);
  const auto id = find_message_id(wire.view());
  if (!id) return id.error();
  const auto naming_it = [&](const Error& error) {
    return Error{fmt::format("{}: {}", *id, error.message)};
  };
  if (auto checked = check(wire.view(), *id, found, now); !checked) {
    return naming_it(checked.error());
  }
  if (pathhost.empty()) return RelayedArticle{std::move(wire), *id};

  const auto result = prepend_to_path(wire.view(), pathhost);
  if (!result) return naming_it(result.error());
  return RelayedArticle{*result, *find_message_id(result->view())};
}

}  // namespace ringfeed::importer
