#pragma once
// Splits delimited text into rows and cells.
#include <string>
#include <string_view>
#include <vector>

namespace ndprop {

// Rows of text cells, as people and spreadsheets save them.
struct Table {
  struct Row {
    std::size_t line;
    std::vector<std::string> cells;
  };
  std::string name;
  std::vector<Row> rows;  // without empty ones, or comments: # or %, then a space

  // Cells are parted by tabs, semicolons, commas, bars or spaces, whichever fits the rows best, but
  // never inside brackets or quotes. `text` has been through decode_text.
  static Table parse(std::string_view text, const std::string& name);

  // Drops the rows at the top that have one cell where the table has more: titles.
  void drop_titles();
};

}  // namespace ndprop
