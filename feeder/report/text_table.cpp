#include "feeder/report/text_table.h"

#include <algorithm>
#include <numeric>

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

void TextTable::shorten_first_column(std::size_t max_width, std::size_t max_total) {
  const std::size_t others = width() - widths_[0];
  const std::size_t room =
      std::max(max_total - std::min(others, max_total), rows_[0].cells[0].size());
  widths_[0] = std::min({widths_[0], max_width, room});
  for (TableRow& row : rows_) {
    std::string& cell = row.cells[0];
    if (cell.size() > widths_[0]) cell = cell.substr(0, widths_[0] - 1) + "~";
  }
}

void TextTable::remove_column(std::string_view heading) {
  const auto column = std::ranges::find(rows_[0].cells, heading) - rows_[0].cells.begin();
  RINGFEED_ASSERT(column < std::ssize(widths_));
  widths_.erase(widths_.begin() + column);
  to_right_.erase(to_right_.begin() + column);
  for (TableRow& row : rows_) row.cells.erase(row.cells.begin() + column);
}

std::size_t TextTable::width() const {
  return std::accumulate(widths_.begin(), widths_.end(), 2 * (widths_.size() - 1));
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
