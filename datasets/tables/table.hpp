#pragma once
// Splits delimited text into rows and cells.
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace ndprop {

// What the reader knows beforehand, which settles the separator where the text alone would not.
struct SplitHints {
  std::size_t columns = 0;  // 0: unknown
  std::function<bool(const std::string&cell)> is_heading{}, is_file{};
};

// Rows of text cells, as people and spreadsheets save them.
struct Table {
  struct Row {
    std::size_t line;
    std::vector<std::string> cells;
  };
  std::string name;
  std::vector<Row> rows;                // without empty ones, or comments: # or %, then a space
  std::vector<std::size_t> comments{};  // their lines
  char separator = 0;

  // Cells are parted by tabs, semicolons, commas, bars or spaces, whichever fits the rows best, but
  // never inside brackets or quotes. `text` has been through decode_text.
  static Table parse(std::string_view text, const std::string& name, const SplitHints& hints = {});
};

}  // namespace ndprop
