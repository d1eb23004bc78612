// Text in columns that are as wide as they need to be. Cells pass through printable(). One thread
// at a time may use a table.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ringfeed::report {

class TextTable {
 public:
  // A '>' at the start of a heading aligns its column to the right, and is not shown.
  explicit TextTable(std::vector<std::string> headings);

  // Adds a row, which must have a cell for each heading.
  void add(std::vector<std::string> cells);
  // Puts whole lines below the last row, as they are.
  void add_lines(std::string_view lines) { rows_.back().lines_below += lines; }
  // Cuts the cells of the first column, which must be ASCII, and marks each cut with '~'. The
  // column gets no more than `max_width`, and the table if possible no more than `max_total`.
  void shorten_first_column(std::size_t max_width, std::size_t max_total);
  void remove_column(std::string_view heading);
  // Apart from those of add_lines(), no line is longer.
  std::size_t width() const;
  std::string text() const;

 private:
  struct TableRow {
    std::vector<std::string> cells;
    std::string lines_below;
  };

  std::vector<bool> to_right_;
  std::vector<std::size_t> widths_;
  std::vector<TableRow> rows_;
};

}  // namespace ringfeed::report
