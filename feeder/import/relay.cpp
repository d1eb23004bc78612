#include "feeder/import/relay.h"

#include <fmt/format.h>

#include <algorithm>

#include "feeder/import/article/date.h"
#include "feeder/import/article/repair.h"
#include "feeder/import/article/syntax.h"
#include "feeder/import/joined_articles.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

const char* name_of_date(const Headers& headers) {
  return headers.find("Injection-Date") == nullptr ? "Date" : "Injection-Date";
}

std::optional<std::chrono::sys_seconds> date_of(const Headers& headers) {
  return parse_date(headers.value_of(name_of_date(headers)));
}

SharedBytes wire_of(const FoundArticle& found) {
  return found.is_wire ? SharedBytes::copy_of(found.text) : spool::to_wire(found.text);
}

// An article in wire form, and what has been found in it.
struct Examined {
  Examined(SharedBytes bytes, Instant now)
      : wire(std::move(bytes)),
        headers(wire.view()),
        date(date_of(headers)),
        flaws(find_flaws(wire.view(), headers, date ? now - *date : Duration())) {}

  SharedBytes wire;
  Headers headers;
  std::optional<std::chrono::sys_seconds> date;
  Flaws flaws;
};

Result<std::string_view> find_message_id(const Headers& headers) {
  const std::string_view value = headers.value_of("Message-ID");
  if (value.empty()) return Error{"it has no Message-ID header"};
  const std::string_view id = bracketed_id(value);
  if (id.size() > kMaxMessageId) {
    return Error{fmt::format("its Message-ID is longer than {} bytes", kMaxMessageId)};
  }
  const auto visible = [](char c) { return c > ' ' && c < '\x7f'; };
  if (id.size() < 3 || !std::ranges::all_of(id, visible)) {
    return Error{fmt::format("its Message-ID is malformed: {:.100}", value)};
  }
  return id;
}

Result<> check_date(const Examined& article, Instant now) {
  if (article.date && *article.date <= now + 24h) return {};
  const char* name = name_of_date(article.headers);
  const std::string_view value = article.headers.value_of(name);
  if (value.empty()) return Error{"it has no Date or Injection-Date header"};
  if (!article.date) return Error{fmt::format("its {} cannot be read: {:.100}", name, value)};
  return Error{fmt::format("its {} is more than a day in the future: {:.100}", name, value)};
}

Result<> check(const Examined& article, std::string_view id, const FoundArticle& found,
               Instant now) {
  const Headers& headers = article.headers;
  if (!found.listed_id.empty() && found.listed_id != id &&
      found.listed_id != bracketed_id(headers.value_of("X-Original-Message-ID"))) {
    return Error{fmt::format("the list expects {:.250} there", found.listed_id)};
  }
  if (headers.find("Newsgroups") == nullptr) return Error{"it has no Newsgroups header"};
  if (found.may_be_several && found.listed_id.empty()) {
    if (const auto second = find_joined_article(article.wire.view())) {
      return Error{fmt::format(
          "another article, {:.250}, seems to follow it with no separator; split them, or if it "
          "only quotes that one, name its own file in a list, as \"FILE {}\"",
          *second, id)};
    }
  }
  return check_date(article, now);
}

Result<RelayedArticle> pass_on(const Examined& article, const FoundArticle& found,
                               std::string_view pathhost, Instant now) {
  const auto id = find_message_id(article.headers);
  if (!id) return id.error();
  if (auto checked = check(article, *id, found, now); !checked) {
    return Error{fmt::format("{}: {}", *id, checked.error().message)};
  }
  const std::string_view groups = article.headers.value_of("Newsgroups");
  if (pathhost.empty()) return RelayedArticle{article.wire, *id, groups, article.flaws};

  const std::string_view wire = article.wire.view();
  const std::string_view path = article.headers.value_of("Path");
  if (path.empty()) {
    return Error{fmt::format("{}: it has no Path header to put our pathhost in", *id)};
  }
  const std::size_t at = path.data() - wire.data();
  SharedBytes longer = SharedBytes::join({wire.substr(0, at), pathhost, "!", wire.substr(at)});
  const auto moved = [&](std::string_view part) {
    const std::size_t offset = part.data() - wire.data();
    return longer.view().substr(offset + (offset > at ? pathhost.size() + 1 : 0), part.size());
  };
  return RelayedArticle{longer, moved(*id), moved(groups), article.flaws};
}

Result<RelayedArticle> repair_and_pass_on(const Examined& old, const FoundArticle& found,
                                          std::string_view pathhost, Instant now) {
  if (!old.flaws.has_any_for(Remedy::repair)) return pass_on(old, found, pathhost, now);
  const Examined mended(repair(old.headers, old.flaws), now);
  // To add an empty line after text that may be the body would make headers of it.
  if (old.flaws.has(Flaw::no_empty_line) && mended.flaws.has(Flaw::malformed_header)) {
    return pass_on(old, found, pathhost, now);
  }
  auto relayed = pass_on(mended, found, pathhost, now);
  if (relayed) relayed->repaired = old.flaws.without(mended.flaws);
  return relayed;
}

Result<RelayedArticle> convert(const ANewsArticle& article, const FoundArticle& found,
                               std::string_view pathhost, Instant now) {
  auto relayed = repair_and_pass_on(Examined(add_headers(article), now), found, pathhost, now);
  if (!relayed) return relayed;
  relayed->repaired = {};
  relayed->repaired.add(Flaw::a_news);
  return relayed;
}

}  // namespace

Result<RelayedArticle> relay(const FoundArticle& found, std::string_view pathhost, Instant now,
                             Repair repair) {
  if (const auto old = found.is_wire ? std::nullopt : parse_a_news(found.text)) {
    if (repair == Repair::yes) return convert(*old, found, pathhost, now);
    return Error{"it is in the A News format, which has no headers; --repair converts it"};
  }
  const Examined article(wire_of(found), now);
  if (repair == Repair::yes) return repair_and_pass_on(article, found, pathhost, now);
  auto relayed = pass_on(article, found, pathhost, now);
  if (relayed || !repair_and_pass_on(article, found, pathhost, now)) return relayed;
  return Error{fmt::format(
      "{}; --repair {}", relayed.error().message,
      article.flaws.has(Flaw::early_b_news) ? "converts it from early B News" : "mends that")};
}

Flaws flaws_of(const FoundArticle& found) {
  Flaws flaws;
  if (parse_a_news(found.text)) {
    flaws.add(Flaw::a_news);
    return flaws;
  }
  const SharedBytes wire = wire_of(found);
  return find_flaws(wire.view(), Headers(wire.view()), {});
}

}  // namespace ringfeed::importer
