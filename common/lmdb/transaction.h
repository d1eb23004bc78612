// Reads and writes within one LMDB transaction.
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

// A failed call throws this, and Environment::read() or write() returns it as an error.
struct CallFailure {
  int code;
};

class Transaction {
 public:
  explicit Transaction(MDB_txn* txn) : txn_(txn) {}

  // A handle lasts as long as the environment, if this transaction succeeds.
  Table create_table(const char* name);
  std::optional<Table> find_table(const char* name) const;

  std::optional<std::string_view> get(Table table, std::string_view key) const;
  void put(Table table, std::string_view key, std::string_view value);
  bool erase(Table table, std::string_view key);

  // Visits rows in order, starting at the first key not below `from`, while `visit` says true.
  // It must not write.
  void scan(Table table, std::string_view from, const std::function<bool(Row)>& visit) const;
  std::optional<Row> last_below(Table table, std::string_view key) const;

  // The pages that hold the rows of all tables, as this transaction has left them.
  ByteSize bytes_in_use() const;

 private:
  void check_old_value(Table table, std::string_view key) const;

  MDB_txn* txn_;
};

}  // namespace ringfeed::lmdb
