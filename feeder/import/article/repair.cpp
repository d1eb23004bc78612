#include "feeder/import/article/repair.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <xxhash.h>

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "common/text.h"
#include "feeder/import/article/date.h"
#include "feeder/import/article/syntax.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

constexpr std::string_view kOriginal = "X-Original-";
constexpr std::string_view kMadeDomain = "ringfeed.invalid";

// Where the time of an article can be found, the best first.
constexpr std::array kDateHeaders{"Date",          "Posted",  "Injection-Date", "NNTP-Posting-Date",
                                  "Date-Received", "Received"};

// Ids must stay the same from release to release, so neither this hash nor its input may change.
std::string id_from_hash(std::string_view text) {
  const XXH128_hash_t hash = XXH3_128bits(text.data(), text.size());
  return fmt::format("<{:016x}{:016x}@{}>", hash.high64, hash.low64, kMadeDomain);
}

// Returns nothing that is valid unless the id is "SITE.NUMBER".
std::string id_from_old_id(std::string_view old_id) {
  const std::size_t dot = old_id.rfind('.');
  if (dot == std::string_view::npos) return {};
  return fmt::format("<{}@{}.UUCP>", old_id.substr(dot + 1), old_id.substr(0, dot));
}

// Whether the value is like "<id>#2/3".
bool is_later_part(std::string_view value) {
  take_until(value, '>');
  if (!value.starts_with('#')) return false;
  value.remove_prefix(1);
  return parse_integer<unsigned>(take_until(value, '/')) > 1U;
}

// Makes "jerry@eagle.UUCP" of "cbosgd!eagle!jerry". It is empty if the path ends in no user.
std::string address_from_path(std::string_view path) {
  const std::size_t bang = path.rfind('!');
  if (bang == std::string_view::npos) return {};
  const std::string_view user = path.substr(bang + 1);
  std::string_view site = path.substr(0, bang);
  site.remove_prefix(site.rfind('!') + 1);
  const bool has_domain = site.find('.') != std::string_view::npos;
  std::string address = fmt::format("{}@{}{}", user, site, has_domain ? "" : ".UUCP");
  const bool is_valid = user != "not-for-mail" && is_valid_message_id("<" + address + ">");
  return is_valid ? address : "";
}

bool is_valid_name(std::string_view name) {
  return !name.empty() && name.front() != '.' &&
         std::ranges::all_of(name, [](char c) { return c > ' ' && c < '\x7f'; });
}

class Repairer {
 public:
  Repairer(const Headers& headers, Flaws flaws) : headers_(headers), flaws_(flaws) {}

  SharedBytes run() {
    mend_path_and_from();
    mend_newsgroups();
    mend_subject();
    mend_message_id();
    mend_dates();
    if (flaws_.has(Flaw::invalid_distribution)) retire("Distribution");

    std::string kept;
    for (const Header& header : headers_.all()) keep(header, kept);
    return SharedBytes::join({kept, added_, "\r\n", headers_.body()});
  }

 private:
  void retire(std::string_view name) { retired_.insert(lower_case(name)); }

  void replace(std::string_view name, std::string_view value) {
    retire(name);
    added_ += fmt::format("{}: {}\r\n", name, value);
  }

  // The first header is lost to innd if a blank comes before it, but keep() mends that.
  bool lacks(Flaw flaw, std::string_view name) const {
    return flaws_.has(flaw) && headers_.find(name) == nullptr;
  }

  // Early B News has the path in From, and no Path.
  void mend_path_and_from() {
    if (lacks(Flaw::no_path, "Path")) {
      std::string_view full_name = headers_.value_of("From");
      const std::string_view path = take_word(full_name);
      const std::string address = address_from_path(path);
      replace("Path", address.empty() ? "not-for-mail" : path);
      if (!address.empty()) replace("From", address + std::string(full_name));
    }
    if (lacks(Flaw::no_from, "From")) {
      const std::string address = address_from_path(headers_.value_of("Path"));
      replace("From", address.empty() ? fmt::format("unknown@{}", kMadeDomain) : address);
    }
  }

  void mend_newsgroups() {
    if (!flaws_.has(Flaw::invalid_newsgroups)) return;
    const auto names = valid_newsgroups(headers_.value_of("Newsgroups"), ",:; \t\r\n");
    if (!names.empty()) replace("Newsgroups", fmt::format("{}", fmt::join(names, ",")));
  }

  void mend_subject() {
    if (!lacks(Flaw::no_subject, "Subject")) return;
    const std::string_view title = headers_.value_of("Title");
    replace("Subject", title.empty() ? "(none)" : title);
    retire("Title");
  }

  void mend_message_id() {
    const std::string_view value = headers_.value_of("Message-ID");
    const std::string_view id = bracketed_id(value);
    if (value.empty()) {
      const std::string converted = id_from_old_id(headers_.value_of("Article-I.D."));
      replace("Message-ID", is_valid_message_id(converted) ? converted : id_from_content());
      retire("Article-I.D.");
    } else if (is_later_part(value)) {
      replace("Message-ID", id_from_hash(value));
    } else if (flaws_.has(Flaw::invalid_id)) {
      const std::string bracketed = fmt::format("<{}>", value);
      replace("Message-ID", is_valid_message_id(bracketed) ? bracketed : id_from_hash(value));
    } else if (flaws_.has(Flaw::text_beside_id)) {
      replace("Message-ID", id);
    }
  }

  std::string id_from_content() const {
    std::string content;
    for (const char* name : {"Newsgroups", "Subject", "Title", "Date", "Posted", "Article-I.D."}) {
      content.append(headers_.value_of(name)) += '\n';
    }
    // The path in an old From is longer at each site.
    const std::string_view from = headers_.value_of("From");
    content.append(from.substr(from.rfind('!') + 1)) += '\n';
    return id_from_hash(content.append(headers_.body()));
  }

  // Returns the header's date in today's form, if innd can read that.
  std::optional<std::string> converted_date(std::string_view name) const {
    const std::optional<WrittenDate> date = parse_written_date(headers_.value_of(name));
    if (!date || !innd_reads_date(format_date(*date))) return std::nullopt;
    return format_date(*date);
  }

  void mend_dates() {
    if (flaws_.has(Flaw::unreadable_injection_date)) {
      retire("Injection-Date");
      if (const auto date = converted_date("Injection-Date")) replace("Injection-Date", *date);
    }
    if (innd_reads_date(headers_.value_of("Date"))) return;
    for (const char* name : kDateHeaders) {
      if (const auto date = converted_date(name)) {
        replace("Date", *date);
        retire("Posted");
        return;
      }
    }
  }

  // Appends what becomes of one of the article's own headers.
  void keep(const Header& header, std::string& out) {
    if (!is_valid_name(header.name)) {
      // With no empty line, it may be the start of the body, and so cannot be mended.
      if (header.is_well_formed() || !headers_.has_empty_line()) {
        out.append(header.text) += "\r\n";
      } else {
        const std::string_view text = header.text.substr(header.text.starts_with("..") ? 1 : 0);
        out += fmt::format("{}Text: {}\r\n", kOriginal, text);
      }
      return;
    }
    const std::string name = lower_case(header.name);
    const bool is_retired =
        retired_.contains(name) || (is_required(header) && &header != first_of(header.name));
    const bool is_sound = header.is_well_formed() && !is_space(header.text.front());
    if (is_sound && !is_retired) {
      out.append(header.text) += "\r\n";
      return;
    }
    const std::string_view value = header.is_well_formed() ? header.raw_value() : header.value;
    out += fmt::format("{}{}: {}\r\n", kOriginal, header.name, value);
    if (!is_retired) out += fmt::format("{}: {}\r\n", header.name, header.value);
  }

  // The header of a required name that counts. One with only blanks for a value satisfies innd.
  const Header* first_of(std::string_view name) {
    const auto [known, is_new] = firsts_.try_emplace(lower_case(name));
    if (!is_new) return known->second;
    known->second = headers_.find(name);
    for (const Header& header : headers_.all()) {
      if (known->second != nullptr) break;
      if (header.is(name) && header.is_well_formed() && !header.raw_value().empty()) {
        known->second = &header;
      }
    }
    return known->second;
  }

  const Headers& headers_;
  const Flaws flaws_;
  std::set<std::string> retired_;  // the names, in lower case, that get kOriginal before them
  std::map<std::string, const Header*> firsts_;
  std::string added_;
};

}  // namespace

SharedBytes add_headers(const ANewsArticle& article) {
  return spool::to_wire(fmt::format(
      "Path: {}\nNewsgroups: {}\nTitle: {}\nArticle-I.D.: {}\nPosted: {}\n\n{}", article.path,
      article.newsgroups, article.title, article.id, article.date, article.body));
}

SharedBytes repair(const Headers& headers, Flaws flaws) { return Repairer(headers, flaws).run(); }

}  // namespace ringfeed::importer
