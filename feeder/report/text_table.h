// Text in columns that are as wide as they need to be. Cells pass through printable(). One thread
// at a time may use a table.
#pragma once

#include <string>
#include <vector>

namespace ringfeed::report {

class TextTable {
 public:
  // A '>' at the start of a heading aligns its column to the right, and is not shown.
  explicit TextTable(std::vector<std::string> headings);

  // Adds a row, which must have a cell for each heading.
  void add(std::vector<std::string> cells);
  std::string text() const;

 private:
  std::vector<bool> to_right_;
  std::vector<std::size_t> widths_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace ringfeed::report
