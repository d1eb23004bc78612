// Reads the rows that are left in a damaged LMDB file.
//
// The library reaches a row only by way of a header, the list of tables and the table's branch
// pages, so one bad page among those hides everything below it. This reads the file itself. It
// first follows the trees as far as they are sound. If one is broken, the leaves below the break
// are those that no tree has reached and that are not free. A large value has pages of its own,
// and is found in the same way when its leaf is lost.
#pragma once

#include <functional>
#include <string>

#include "common/lmdb/transaction.h"
#include "common/result.h"

namespace ringfeed::lmdb {

struct FoundRow {
  std::string_view table;  // empty if its leaf was found below a break
  Row row;  // with no key if its leaf is lost; the value has zeros where its own pages are
  bool may_be_stale;  // the list of free pages is lost too, so the leaf may be a free one
};

struct ScanReport {
  // One of the two headers is bad. If it was the newer, the rows are those of the commit before.
  bool lost_header = false;
};

// Nobody may be writing the file. Fails only if it cannot be opened.
Result<ScanReport> scan_pages(const std::string& directory,
                              const std::function<void(const FoundRow&)>& visit);

// Whether the list of free pages and every branch and leaf are in order. LMDB checks none of them,
// and a write that meets a page of garbage can overrun its buffers. Large values are not read.
bool trees_are_intact(int fd);

}  // namespace ringfeed::lmdb
