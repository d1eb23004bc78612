#include "common/lmdb/transaction.h"

#include <unistd.h>

#include <cstring>
#include <string>

#include "common/lmdb/file_format.h"
#include "common/lmdb/guard.h"

namespace ringfeed::lmdb {
namespace {

constexpr std::size_t kMinPageBytes = 4 * kKiB;
constexpr std::size_t kMaxKeyBytes = 511;

// Makes the call under the guard. Returns false for MDB_NOTFOUND, and throws for any other failure.
template <class Call>
bool call_lmdb(const Call& call) {
  const int code = guarded(call);
  if (code != MDB_SUCCESS && code != MDB_NOTFOUND) throw CallFailure{code};
  return code == MDB_SUCCESS;
}

MDB_dbi to_dbi(Table table) { return static_cast<MDB_dbi>(table); }
MDB_val to_val(std::string_view text) { return {text.size(), const_cast<char*>(text.data())}; }

// Touches each page of the bytes, so that one which cannot be read faults under the guard and not
// in the caller.
std::string_view to_view(MDB_val val) {
  call_lmdb([&] {
    const auto* bytes = static_cast<const volatile char*>(val.mv_data);
    for (std::size_t at = 0; at < val.mv_size; at += kMinPageBytes) (void)bytes[at];
    if (val.mv_size > 0) (void)bytes[val.mv_size - 1];
    return MDB_SUCCESS;
  });
  return {static_cast<char*>(val.mv_data), val.mv_size};
}

class Cursor {
 public:
  Cursor(MDB_txn* txn, Table table) {
    call_lmdb([&] { return mdb_cursor_open(txn, to_dbi(table), &cursor_); });
  }
  Cursor(const Cursor&) = delete;
  ~Cursor() {
    guarded([this] {
      mdb_cursor_close(cursor_);
      return MDB_SUCCESS;
    });
  }

  std::optional<Row> move(MDB_cursor_op op, std::string_view to = {}) {
    MDB_val key = to_val(to);
    MDB_val value{};
    if (!call_lmdb([&] { return mdb_cursor_get(cursor_, &key, &value, op); })) return std::nullopt;
    return Row{to_view(key), to_view(value)};
  }

 private:
  MDB_cursor* cursor_ = nullptr;
};

}  // namespace

Table Transaction::create_table(const char* name) {
  MDB_dbi dbi = 0;
  call_lmdb([&] { return mdb_dbi_open(txn_, name, MDB_CREATE, &dbi); });
  return Table{dbi};
}

std::optional<Table> Transaction::find_table(const char* name) const {
  MDB_dbi dbi = 0;
  if (!call_lmdb([&] { return mdb_dbi_open(txn_, name, 0, &dbi); })) return std::nullopt;
  return Table{dbi};
}

std::optional<std::string_view> Transaction::get(Table table, std::string_view key) const {
  MDB_val key_val = to_val(key);
  MDB_val value{};
  if (!call_lmdb([&] { return mdb_get(txn_, to_dbi(table), &key_val, &value); })) {
    return std::nullopt;
  }
  return to_view(value);
}

// To replace or delete a large value, LMDB frees whatever pages the value's head names, without
// checking it. So the head is checked here first.
void Transaction::check_old_value(Table table, std::string_view key) const {
  static const std::size_t page_size = ::sysconf(_SC_PAGESIZE);
  constexpr PageNumber kMaxPages = PageNumber{1} << 32;
  MDB_val key_val = to_val(key);
  call_lmdb([&] {
    MDB_val value{};
    const int code = mdb_get(txn_, to_dbi(table), &key_val, &value);
    if (code != MDB_SUCCESS || value.mv_size < page_size / 2) return code;
    ValueHead head{};
    std::memcpy(&head, static_cast<const char*>(value.mv_data) - sizeof head, sizeof head);
    const bool is_valid = (head.kind & ValueHead::kValue) != 0 && head.number < kMaxPages;
    return is_valid ? MDB_SUCCESS : MDB_CORRUPTED;
  });
}

void Transaction::put(Table table, std::string_view key, std::string_view value) {
  check_old_value(table, key);
  MDB_val key_val = to_val(key);
  MDB_val value_val = to_val(value);
  call_lmdb([&] { return mdb_put(txn_, to_dbi(table), &key_val, &value_val, 0); });
}

bool Transaction::erase(Table table, std::string_view key) {
  check_old_value(table, key);
  MDB_val key_val = to_val(key);
  return call_lmdb([&] { return mdb_del(txn_, to_dbi(table), &key_val, nullptr); });
}

void Transaction::scan(Table table, std::string_view from,
                       const std::function<bool(Row)>& visit) const {
  Cursor cursor(txn_, table);
  auto row = cursor.move(from.empty() ? MDB_FIRST : MDB_SET_RANGE, from);
  for (std::string_view earlier = from; row; row = cursor.move(MDB_NEXT)) {
    // LMDB takes a page of garbage for a leaf if one bit says so. Its keys give such a page away.
    if (row->key.size() > kMaxKeyBytes || row->key < earlier) {
      throw CallFailure{MDB_CORRUPTED};
    }
    earlier = row->key;
    if (!visit(*row)) return;
  }
}

std::optional<Row> Transaction::last_below(Table table, std::string_view key) const {
  Cursor cursor(txn_, table);
  const bool has_later_row = cursor.move(MDB_SET_RANGE, key).has_value();
  return cursor.move(has_later_row ? MDB_PREV : MDB_LAST);
}

// The keys of the unnamed table are the names of the others.
ByteSize Transaction::bytes_in_use() const {
  ByteSize total;
  scan(*find_table(nullptr), {}, [&](Row row) {
    const auto table = find_table(std::string(row.key).c_str());
    MDB_stat stat{};
    if (table) call_lmdb([&] { return mdb_stat(txn_, to_dbi(*table), &stat); });
    total.bytes +=
        (stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages) * stat.ms_psize;
    return true;
  });
  return total;
}

}  // namespace ringfeed::lmdb
