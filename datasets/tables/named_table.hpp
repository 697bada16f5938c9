#pragma once
// Reads a table of examples, and settles which of its columns is which.
#include "datasets/tables/data_rows.hpp"

namespace ndprop {

std::vector<std::string> split_columns(const std::string& columns);

struct TableRequest {
  std::string columns{};                        // from the command line
  std::string fallback{};                       // if neither that nor a header names the columns
  std::vector<std::string> trained_headings{};  // of the table that the fallback comes from
  // Whether a cell is the path of a file; and whether it is one of the values of a pattern.
  std::function<bool(const std::string& cell)> is_file{};
  std::function<bool(const std::string& name, const std::string& cell)> is_value{};
  // If a header may consist of single atoms, with no pattern among them: whether a cell is one.
  std::function<bool(const std::string& cell)> is_atom{};
  ReaderLog log{};
};

struct NamedTable {
  Table table;                        // the data alone
  std::vector<std::string> names;     // by column: a pattern, perhaps with its role, or "_"
  std::vector<std::string> headings;  // by column; none without a header
};

// Requested columns go to the headings that name them, and the rest by position. An index column, as
// pandas, R and spreadsheets write one, is skipped.
NamedTable read_named_table(std::string_view text, const std::string& name, const TableRequest& request);

}  // namespace ndprop
