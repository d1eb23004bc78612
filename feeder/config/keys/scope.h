// A Scope holds the value of every key as seen from one block of the file, and where each value
// came from.
//
// Inheritance is copying. A block's scope starts as a copy of the scope around it, and the block's
// own keys then replace the copied values. Values are shared and immutable, so a copy is cheap even
// with thousands of peers.
//
// Each key is checked by itself as its block is entered. An invalid value is reported and the
// inherited one stays, so a Scope holds only valid values. The resolve_*() functions then check
// keys against each other, and copy them into Settings.
//
// Keys are named by string, and a name that is not in the table is a bug and aborts. A Scope is
// used by one thread at a time.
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
  int depth = kUnwritten;  // of the block that sets it; 0 outside all blocks and for a flag

  // Whether the operator set the key, in the file or with a flag.
  bool is_written() const { return depth != kUnwritten; }
};

class Scope {
 public:
  // Every key at its default.
  Scope();

  // Returns the scope inside `block`, which must lie directly within this scope. For the whole
  // file, call it on a new Scope.
  Scope enter(const ConfigBlock& block, Findings& findings) const;

  // Overrides a key with a flag from the command line. Messages name `flag` as the place.
  void set_by_flag(std::string_view key, std::string_view text, std::string_view flag,
                   Findings& findings);

  // Replaces a value with the one that takes effect, such as an absolute path for a relative one,
  // so that -C --show prints what the feeder uses. `text` must be valid for the key. The place and
  // depth stay, and so does the old remark if `remark` is empty.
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

  // Of two keys that conflict, returns the one that a message should point at: the one in the inner
  // block, or `a` if they are in the same block.
  const ScopedValue& nearer(std::string_view a, std::string_view b) const;

 private:
  void apply_entry(const KeySpec& key, const KeyValue& entry, const ConfigBlock& block,
                   Findings& findings);
  void assign(const KeySpec& key, std::string_view text, ScopedValue setting, Findings& findings);

  std::vector<std::shared_ptr<const ScopedValue>> settings_;  // in the order of all_keys()
  int depth_ = ScopedValue::kUnwritten;
};

}  // namespace ringfeed::config
