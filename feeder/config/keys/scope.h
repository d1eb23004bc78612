// The value of every key as seen from one block, and where each came from. A block's scope starts
// as a copy of the one around it, which is all there is to inheritance.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/config/findings.h"
#include "feeder/config/keys/values.h"
#include "feeder/config/syntax/parser.h"

namespace ringfeed::config {

struct ScopedValue {
  static constexpr int kUnwritten = -1;

  ParsedValue value;
  std::string place;       // "file:line", a flag, or "default"
  std::string remark;      // the group it is inherited from, or why it is not as written
  int depth = kUnwritten;  // of the block that holds it; 0 outside all blocks

  bool is_written() const { return depth != kUnwritten; }
};

class Scope {
 public:
  // Every key at its default.
  Scope();

  // The scope inside `block`, which lies directly in this one.
  Scope enter(const ConfigBlock& block, Findings& findings) const;

  // For flags, which override the file.
  void set_by_flag(std::string_view key, std::string_view text, std::string_view flag,
                   Findings& findings);

  // Puts what takes effect in place of what was written, so that -C --show tells the truth.
  void set_effective(std::string_view key, std::string_view text, std::string_view remark);

  const ScopedValue& operator[](std::string_view key) const;
  int depth() const { return depth_; }

  const std::string& text(std::string_view key) const { return (*this)[key].value.text; }
  double real(std::string_view key) const { return (*this)[key].value.number; }
  bool flag(std::string_view key) const { return real(key) != 0; }
  std::uint32_t count(std::string_view key) const { return static_cast<std::uint32_t>(real(key)); }
  Seconds seconds(std::string_view key) const { return Seconds(count(key)); }
  ByteSize size(std::string_view key) const { return {static_cast<std::uint64_t>(real(key))}; }

  template <class Enum>
  Enum choice(std::string_view key) const {
    return static_cast<Enum>(count(key));
  }

  // Of two keys that clash, the one to point the operator at: the one written nearer the peer.
  const ScopedValue& nearer(std::string_view a, std::string_view b) const;

 private:
  void take(const KeySpec& key, const KeyValue& entry, const ConfigBlock& block,
            Findings& findings);
  void assign(const KeySpec& key, std::string_view text, ScopedValue setting, Findings& findings);

  std::vector<std::shared_ptr<const ScopedValue>> settings_;  // in the order of all_keys()
  int depth_ = ScopedValue::kUnwritten;
};

}  // namespace ringfeed::config
