#include "feeder/report/text_table.h"

#include <algorithm>

#include "common/result.h"
#include "common/text.h"

namespace ringfeed::report {

TextTable::TextTable(std::vector<std::string> headings) : widths_(headings.size()) {
  for (std::string& heading : headings) {
    to_right_.push_back(heading.starts_with('>'));
    if (to_right_.back()) heading.erase(0, 1);
  }
  add(std::move(headings));
}

void TextTable::add(std::vector<std::string> cells) {
  RINGFEED_ASSERT(cells.size() == widths_.size());
  for (std::size_t column = 0; column < cells.size(); ++column) {
    cells[column] = printable(cells[column]);
    widths_[column] = std::max(widths_[column], cells[column].size());
  }
  rows_.push_back({std::move(cells), {}});
}

std::string TextTable::text() const {
  std::string text;
  for (const auto& [row, lines_below] : rows_) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::size_t spare = widths_[column] - row[column].size();
      text.append(to_right_[column] ? spare : 0, ' ');
      text += row[column];
      text.append(to_right_[column] ? 2 : spare + 2, ' ');
    }
    while (text.ends_with(' ')) text.pop_back();
    text.append("\n").append(lines_below);
  }
  return text;
}

}  // namespace ringfeed::report
