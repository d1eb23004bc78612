#pragma once

#include <string>
#include <vector>

namespace ringfeed::report {

// Text in columns that are as wide as they need to be. Cells pass through printable().
class TextTable {
 public:
  // A heading that starts with '>' has its column set to the right, and loses that mark.
  explicit TextTable(std::vector<std::string> headings);

  void add(std::vector<std::string> cells);
  std::string text() const;

 private:
  std::vector<bool> to_right_;
  std::vector<std::size_t> widths_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace ringfeed::report
