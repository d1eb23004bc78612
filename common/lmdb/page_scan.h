// Checks an LMDB file for damage, and reads the rows that are left in a damaged one.
//
// The library reaches a row only by way of a header, the list of tables and the table's branch
// pages, so one bad page among those hides everything below it. This code reads the file itself,
// with pread() and not through a map, and checks every offset that it follows.
//
// A scan starts from the newer of the two headers. It reads the list of free pages, and then walks
// each table's tree as far as that is intact, marking the pages that it reaches. If every tree is
// intact, that is all. Otherwise it looks at each stray page, meaning one that is neither reached
// nor free. A stray leaf must have hung below a bad page, so its rows are reported, though their
// table is unknown. A large value has pages of its own, and is found in the same way if its leaf is
// lost.
//
// Free pages are passed over because they hold old copies of leaves, with rows that may since have
// been deleted. If the list of free pages is damaged too, such a leaf cannot be told from a current
// one.
//
// Any thread may call these. They wait for the disk, and nobody may write the file meanwhile.
#pragma once

#include <functional>
#include <string>

#include "common/lmdb/transaction.h"
#include "common/result.h"

namespace ringfeed::lmdb {

// The views last only for the call that is given the row.
struct FoundRow {
  // Empty if the row comes from a stray page.
  std::string_view table;
  // The key is empty for a large value whose leaf is lost. Any part of a value that could not be
  // read is zeros.
  Row row;
  // The row comes from a stray page, and the list of free pages is damaged, so the row may be one
  // that was deleted or replaced.
  bool may_be_stale;
};

struct ScanReport {
  // One of the two headers is bad. If it was the newer, the rows are those of the commit before.
  bool lost_header = false;
};

// Calls `visit` for each row that can be found. Fails only if the file cannot be opened.
Result<ScanReport> scan_pages(const std::string& directory,
                              const std::function<void(const FoundRow&)>& visit);

// Fails with ErrorKind::damaged if a header is bad, and with unsupported if another version of
// LMDB wrote the file. A file that is empty or cannot be opened passes.
Result<> check_headers(const std::string& directory);

// Whether the list of free pages and every branch and leaf are in order. LMDB checks none of them,
// and a write that meets a page of garbage can overrun its buffers. Large values are not read.
bool trees_are_intact(int fd);

}  // namespace ringfeed::lmdb
