#include "feeder/config/keys/scope.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"

namespace ringfeed::config {
namespace {

constexpr std::size_t kMaxQuote = 60;

std::size_t index_of(const KeySpec& key) { return &key - all_keys().data(); }

const KeySpec& known_key(std::string_view name) {
  const KeySpec* key = find_key(name);
  RINGFEED_ASSERT(key != nullptr);
  return *key;
}

ParsedValue parse_trusted(const KeySpec& key, std::string_view text) {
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

void report_unknown(const KeyValue& entry, bool after_password, Findings& findings) {
  if (findings.is_full(Severity::warning)) return;
  std::string cause = "an unknown key follows the password; a value with spaces needs \"quotes\"";
  if (!after_password) {
    const KeySpec* nearest = nearest_key(entry.key);
    cause = fmt::format("unknown key {} is ignored", quote(entry.key));
    if (nearest != nullptr)
      cause += fmt::format("; did you mean {} ({})?", nearest->name, nearest->help);
  }
  findings.add(Severity::warning, entry.place.text(), cause);
}

// Which entry holds each key. Of two spellings the exact one counts, as it alone does to innfeed.
std::vector<const KeyValue*> find_entry_for_each_key(const ConfigBlock& block, Findings& findings) {
  std::vector<const KeyValue*> chosen(all_keys().size());
  const KeyValue* password = nullptr;
  for (const KeyValue& entry : block.entries) {
    const KeySpec* key = find_key(entry.key);
    if (key == nullptr) {
      report_unknown(entry, password != nullptr && password->place == entry.place, findings);
      continue;
    }
    if (key->type == ValueType::secret) password = &entry;
    const KeyValue*& holder = chosen[index_of(*key)];
    if (holder == nullptr) {
      holder = &entry;
    } else if (holder->key == entry.key) {
      findings.add(Severity::error, entry.place.text(),
                   fmt::format("{} is already set at {}", key->name, holder->place.text()));
    } else {
      const KeyValue* loser = entry.key == key->name ? std::exchange(holder, &entry) : &entry;
      findings.add(
          Severity::warning, loser->place.text(),
          fmt::format("{} is ignored, as {} sets it too", loser->key, holder->place.text()));
    }
  }
  return chosen;
}

Severity severity_of_bad_value(const KeySpec& key, int depth) {
  if (key.strictness == Strictness::strict) return Severity::error;
  if (key.strictness == Strictness::checked && depth == 0 && key.level != KeyLevel::peer) {
    return Severity::error;
  }
  const bool changes_route = key.type == ValueType::host || key.type == ValueType::address4 ||
                             key.type == ValueType::address6;
  return key.strictness == Strictness::checked || changes_route ? Severity::mistake
                                                                : Severity::warning;
}

// innfeed clamps a whole number, and puts the default in place of a real one.
bool fit_to_range(const KeySpec& key, ScopedValue& setting, Findings& findings) {
  const double number = setting.value.number;
  const double nearest = std::clamp(number, key.range.min, key.range.max);
  if (nearest == number) return true;
  const std::string cause =
      fmt::format("{} must be at {} {}, not {}", key.name, number < nearest ? "least" : "most",
                  nearest, setting.value.text);
  if (key.strictness == Strictness::strict) {
    findings.add(Severity::error, setting.place, cause);
    return false;
  }
  setting.value =
      key.type == ValueType::real ? parse_trusted(key, key.default_text) : number_value(nearest);
  setting.remark = "out of range";
  findings.add(key.type == ValueType::port ? Severity::mistake : Severity::warning, setting.place,
               fmt::format("{}; using {}", cause, setting.value.text));
  return true;
}

}  // namespace

Scope::Scope() {
  for (const KeySpec& key : all_keys()) {
    settings_.push_back(std::make_shared<ScopedValue>(
        ScopedValue{parse_trusted(key, key.default_text), "default"}));
  }
}

Scope Scope::enter(const ConfigBlock& block, Findings& findings) const {
  Scope inner = *this;
  ++inner.depth_;
  const std::vector<const KeyValue*> chosen = find_entry_for_each_key(block, findings);
  for (const KeyValue& entry : block.entries) {
    const KeySpec* key = find_key(entry.key);
    if (key != nullptr && chosen[index_of(*key)] == &entry)
      inner.take(*key, entry, block, findings);
  }
  return inner;
}

void Scope::take(const KeySpec& key, const KeyValue& entry, const ConfigBlock& block,
                 Findings& findings) {
  const std::string place = entry.place.text();
  const auto report = [&](Severity severity, std::string_view what) {
    findings.add(severity, place, fmt::format("{} {}", key.name, what));
  };
  if (key.level == KeyLevel::not_needed) {
    return report(Severity::note, fmt::format("is not needed: {}", key.help));
  }
  if (key.level == KeyLevel::process && block.kind != ConfigBlock::Kind::file) {
    return report(Severity::warning, "is ignored here: it belongs outside all peers and groups");
  }
  // Whether a username is inherited depends on password-file, and is settled for each peer.
  if (key.level == KeyLevel::peer && block.kind != ConfigBlock::Kind::peer &&
      key.name != "username") {
    return report(Severity::warning, "is ignored here: it counts only in a peer's own block");
  }
  if (key.type == ValueType::secret && entry.touches_comment) {
    report(Severity::warning, "ends at the '#', which starts a comment; put it in \"quotes\"");
  }
  const std::string remark =
      block.kind == ConfigBlock::Kind::group ? "group " + quote(block.name) : "";
  assign(key, entry.value, {.place = place, .remark = remark, .depth = depth_}, findings);
}

void Scope::assign(const KeySpec& key, std::string_view text, ScopedValue setting,
                   Findings& findings) {
  auto value = parse_value(key, text);
  if (!value) {
    const Severity severity = severity_of_bad_value(key, depth_);
    findings.add(severity, setting.place,
                 fmt::format("{} takes {}{}{}", key.name, value.error().message,
                             key.type == ValueType::secret ? "" : ", not " + quote(text),
                             severity == Severity::error ? "" : "; it is ignored"));
    return;
  }
  setting.value = std::move(*value);
  if (is_number(key.type) && !fit_to_range(key, setting, findings)) return;
  settings_[index_of(key)] = std::make_shared<ScopedValue>(std::move(setting));
}

void Scope::set_by_flag(std::string_view key, std::string_view text, std::string_view flag,
                        Findings& findings) {
  assign(known_key(key), text, {.place = std::string(flag), .depth = depth_}, findings);
}

void Scope::set_effective(std::string_view name, std::string_view text, std::string_view remark) {
  const KeySpec& key = known_key(name);
  ScopedValue setting = *settings_[index_of(key)];
  const bool typed =
      is_number(key.type) || key.type == ValueType::flag || key.type == ValueType::choice;
  setting.value = typed ? parse_trusted(key, text) : ParsedValue{std::string(text)};
  if (!remark.empty()) setting.remark = remark;
  settings_[index_of(key)] = std::make_shared<ScopedValue>(std::move(setting));
}

const ScopedValue& Scope::operator[](std::string_view key) const {
  return *settings_[index_of(known_key(key))];
}

const ScopedValue& Scope::nearer(std::string_view a, std::string_view b) const {
  return (*this)[b].depth > (*this)[a].depth ? (*this)[b] : (*this)[a];
}

}  // namespace ringfeed::config
