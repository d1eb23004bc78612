#include "feeder/config/keys/scope.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"

namespace ringfeed::config {
namespace {

constexpr std::size_t kMaxQuote = 60;

std::size_t index_of(const Key& key) { return &key - all_keys().data(); }

const Key& known_key(std::string_view name) {
  const Key* key = find_key(name);
  RINGFEED_ASSERT(key != nullptr);
  return *key;
}

Value own_value(const Key& key, std::string_view text) {
  if (text.empty()) return {};
  auto value = parse_value(key, text);
  RINGFEED_ASSERT(value);
  return std::move(*value);
}

// Only the first word: after a lost quote the rest may be other entries, passwords among them.
std::string quote(std::string_view text) {
  text = trim(text);
  const std::string_view word = take_word(text);
  const bool whole = text.empty() && word.size() <= kMaxQuote;
  return fmt::format("\"{}{}\"", word.substr(0, kMaxQuote), whole ? "" : "...");
}

void report_unknown(const Entry& entry, bool after_password, Findings& findings) {
  if (findings.full(Severity::warning)) return;
  std::string cause = "an unknown key follows the password; a value with spaces needs \"quotes\"";
  if (!after_password) {
    const Key* nearest = nearest_key(entry.key);
    cause = fmt::format("unknown key {} is ignored", quote(entry.key));
    if (nearest != nullptr)
      cause += fmt::format("; did you mean {} ({})?", nearest->name, nearest->help);
  }
  findings.add(Severity::warning, entry.place.text(), cause);
}

// Which entry holds each key. Of two spellings the exact one counts, as it alone does to innfeed.
std::vector<const Entry*> choose_entries(const Block& block, Findings& findings) {
  std::vector<const Entry*> chosen(all_keys().size());
  const Entry* password = nullptr;
  for (const Entry& entry : block.entries) {
    const Key* key = find_key(entry.key);
    if (key == nullptr) {
      report_unknown(entry, password != nullptr && password->place == entry.place, findings);
      continue;
    }
    if (key->type == Type::secret) password = &entry;
    const Entry*& holder = chosen[index_of(*key)];
    if (holder == nullptr) {
      holder = &entry;
    } else if (holder->key == entry.key) {
      findings.add(Severity::error, entry.place.text(),
                   fmt::format("{} is already set at {}", key->name, holder->place.text()));
    } else {
      const Entry* loser = entry.key == key->name ? std::exchange(holder, &entry) : &entry;
      findings.add(
          Severity::warning, loser->place.text(),
          fmt::format("{} is ignored, as {} sets it too", loser->key, holder->place.text()));
    }
  }
  return chosen;
}

Severity misfit_severity(const Key& key, int depth) {
  if (key.rigour == Rigour::strict) return Severity::error;
  if (key.rigour == Rigour::checked && depth == 0 && key.reach != Reach::peer) {
    return Severity::error;
  }
  const bool changes_route =
      key.type == Type::host || key.type == Type::address4 || key.type == Type::address6;
  return key.rigour == Rigour::checked || changes_route ? Severity::mistake : Severity::warning;
}

// innfeed clamps a whole number, and puts the default in place of a real one.
bool fit_to_range(const Key& key, Setting& setting, Findings& findings) {
  const double number = setting.value.number;
  const double nearest = std::clamp(number, key.range.least, key.range.most);
  if (nearest == number) return true;
  const std::string cause =
      fmt::format("{} must be at {} {}, not {}", key.name, number < nearest ? "least" : "most",
                  nearest, setting.value.text);
  if (key.rigour == Rigour::strict) {
    findings.add(Severity::error, setting.place, cause);
    return false;
  }
  setting.value = key.type == Type::real ? own_value(key, key.fallback) : number_value(nearest);
  setting.remark = "out of range";
  findings.add(key.type == Type::port ? Severity::mistake : Severity::warning, setting.place,
               fmt::format("{}; using {}", cause, setting.value.text));
  return true;
}

}  // namespace

Scope::Scope() {
  for (const Key& key : all_keys()) {
    settings_.push_back(
        std::make_shared<Setting>(Setting{own_value(key, key.fallback), "default"}));
  }
}

Scope Scope::enter(const Block& block, Findings& findings) const {
  Scope inner = *this;
  ++inner.depth_;
  const std::vector<const Entry*> chosen = choose_entries(block, findings);
  for (const Entry& entry : block.entries) {
    const Key* key = find_key(entry.key);
    if (key != nullptr && chosen[index_of(*key)] == &entry)
      inner.take(*key, entry, block, findings);
  }
  return inner;
}

void Scope::take(const Key& key, const Entry& entry, const Block& block, Findings& findings) {
  const std::string place = entry.place.text();
  const auto say = [&](Severity severity, std::string_view what) {
    findings.add(severity, place, fmt::format("{} {}", key.name, what));
  };
  if (key.reach == Reach::not_needed) {
    return say(Severity::note, fmt::format("is not needed: {}", key.help));
  }
  if (key.reach == Reach::process && block.kind != Block::Kind::file) {
    return say(Severity::warning, "is ignored here: it belongs outside all peers and groups");
  }
  // Whether a username is inherited depends on password-file, and is settled for each peer.
  if (key.reach == Reach::peer && block.kind != Block::Kind::peer && key.name != "username") {
    return say(Severity::warning, "is ignored here: it counts only in a peer's own block");
  }
  if (key.type == Type::secret && entry.touches_comment) {
    say(Severity::warning, "ends at the '#', which starts a comment; put it in \"quotes\"");
  }
  const std::string remark = block.kind == Block::Kind::group ? "group " + quote(block.name) : "";
  assign(key, entry.value, {.place = place, .remark = remark, .depth = depth_}, findings);
}

void Scope::assign(const Key& key, std::string_view text, Setting setting, Findings& findings) {
  auto value = parse_value(key, text);
  if (!value) {
    const Severity severity = misfit_severity(key, depth_);
    findings.add(severity, setting.place,
                 fmt::format("{} takes {}{}{}", key.name, value.error().message,
                             key.type == Type::secret ? "" : ", not " + quote(text),
                             severity == Severity::error ? "" : "; it is ignored"));
    return;
  }
  setting.value = std::move(*value);
  if (is_number(key.type) && !fit_to_range(key, setting, findings)) return;
  settings_[index_of(key)] = std::make_shared<Setting>(std::move(setting));
}

void Scope::set_by_flag(std::string_view key, std::string_view text, std::string_view flag,
                        Findings& findings) {
  assign(known_key(key), text, {.place = std::string(flag), .depth = depth_}, findings);
}

void Scope::amend(std::string_view name, std::string_view text, std::string_view remark) {
  const Key& key = known_key(name);
  Setting setting = *settings_[index_of(key)];
  const bool typed = is_number(key.type) || key.type == Type::flag || key.type == Type::choice;
  setting.value = typed ? own_value(key, text) : Value{std::string(text)};
  if (!remark.empty()) setting.remark = remark;
  settings_[index_of(key)] = std::make_shared<Setting>(std::move(setting));
}

const Setting& Scope::operator[](std::string_view key) const {
  return *settings_[index_of(known_key(key))];
}

const Setting& Scope::nearer(std::string_view a, std::string_view b) const {
  return (*this)[b].depth > (*this)[a].depth ? (*this)[b] : (*this)[a];
}

}  // namespace ringfeed::config
