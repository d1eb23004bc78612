// Reads and writes within one LMDB transaction.
//
// A Transaction exists only within the body given to Environment::read() or write(), and is for the
// thread that runs it. Every call is made under the guard of guard.h. A call that fails throws
// CallFailure, which the body must let pass: Environment aborts the transaction and returns an
// Error.
#pragma once

#include <lmdb.h>

#include <functional>
#include <optional>
#include <string_view>

#include "common/size.h"

namespace ringfeed::lmdb {

enum class Table : MDB_dbi {};

// The views die at the next write, or with the transaction.
struct Row {
  std::string_view key;
  std::string_view value;
};

struct CallFailure {
  int code;  // LMDB's, an errno, or kTrapped
};

class Transaction {
 public:
  explicit Transaction(MDB_txn* txn) : txn_(txn) {}

  // Opens a table, and makes it if need be. A handle lasts as long as the environment, if this
  // transaction succeeds.
  Table create_table(const char* name);
  std::optional<Table> find_table(const char* name) const;

  std::optional<std::string_view> get(Table table, std::string_view key) const;
  void put(Table table, std::string_view key, std::string_view value);
  // Returns false if there was no such row.
  bool erase(Table table, std::string_view key);

  // Visits rows in order, starting at the first key not below `from`, until `visit` returns false.
  // `visit` must not write.
  void scan(Table table, std::string_view from, const std::function<bool(Row)>& visit) const;
  // The row with the greatest key that is less than `key`.
  std::optional<Row> last_below(Table table, std::string_view key) const;

  // The size of the pages that hold the rows of all tables, as this transaction has left them.
  ByteSize bytes_in_use() const;

 private:
  void check_old_value(Table table, std::string_view key) const;

  MDB_txn* txn_;
};

}  // namespace ringfeed::lmdb
