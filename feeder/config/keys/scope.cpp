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

// For text that comes from the table or from this program, and so must be valid.
ParsedValue parse_trusted(const KeySpec& key, std::string_view text) {
  if (text.empty()) return {};
  auto value = parse_value(key, text);
  RINGFEED_ASSERT(value);
  return std::move(*value);
}

// Quotes text from the file for a message, but only its first word. If a closing quote is missing,
// the rest may be other entries, and passwords may be among them.
std::string quote(std::string_view text) {
  text = trim(text);
  const std::string_view word = take_word(text);
  const bool whole = text.empty() && word.size() <= kMaxQuote;
  return fmt::format("\"{}{}\"", word.substr(0, kMaxQuote), whole ? "" : "...");
}

// `after_password` says that a password stands earlier on the same line. The supposed key may then
// be the rest of the password, and is not printed.
void report_unknown(const KeyValue& entry, bool after_password, Findings& findings) {
  if (findings.is_full(Severity::warning)) return;
  std::string cause = "an unknown key follows the password; a value with spaces needs \"quotes\"";
  if (!after_password) {
    const KeySpec* nearest = nearest_key(entry.key);
    cause = fmt::format("unknown key {} is ignored", quote(entry.key));
    if (nearest != nullptr) {
      cause += fmt::format("; did you mean {} ({})?", nearest->name, nearest->help);
    }
  }
  findings.add(Severity::warning, entry.place.text(), cause);
}

// Returns the entry of the block that sets each key, or null, in the order of all_keys(). If two
// entries differ in letter case, the one spelt as in the table wins, because innfeed reads only
// that one.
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
      const KeyValue* loser = &entry;
      if (entry.key == key->name) std::swap(holder, loser);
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
  // Ignoring one of these would connect to another host, or from another address, than was meant.
  const bool changes_route = key.type == ValueType::host || key.type == ValueType::address4 ||
                             key.type == ValueType::address6;
  return key.strictness == Strictness::checked || changes_route ? Severity::mistake
                                                                : Severity::warning;
}

// Corrects a number that is out of range as innfeed does: a whole number is clamped, and a real one
// is replaced by the default. A strict key is not corrected. Returns whether `setting` can be used.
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
    if (key != nullptr && chosen[index_of(*key)] == &entry) {
      inner.apply_entry(*key, entry, block, findings);
    }
  }
  return inner;
}

void Scope::apply_entry(const KeySpec& key, const KeyValue& entry, const ConfigBlock& block,
                        Findings& findings) {
  const std::string place = entry.place.text();
  const auto report = [&](Severity severity, std::string_view what) {
    findings.add(severity, place, fmt::format("{} {}", key.name, what));
  };
  if (key.level == KeyLevel::not_needed) {
    report(Severity::info, fmt::format("is not needed: {}", key.help));
    return;
  }
  if (key.level == KeyLevel::process && block.kind != ConfigBlock::Kind::file) {
    report(Severity::warning, "is ignored here: it belongs outside all peers and groups");
    return;
  }
  // A username is inherited by peers that have a password-file, so resolve_link() judges it.
  if (key.level == KeyLevel::peer && block.kind != ConfigBlock::Kind::peer &&
      key.name != "username") {
    report(Severity::warning, "is ignored here: it counts only in a peer's own block");
    return;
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
  if (is_number(key.type)) {
    const bool is_usable = fit_to_range(key, setting, findings);
    if (!is_usable) return;
  }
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
