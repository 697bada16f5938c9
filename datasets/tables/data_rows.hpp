#pragma once
// The one rule for what is not data, in tables of examples and of facts alike: a row above the data is
// skipped only if it cannot be data, and the user is told.
#include <optional>

#include "datasets/tables/table.hpp"

namespace ndprop {

// Hears what a reader skipped or assumed. Each message starts with the file's name.
struct ReaderLog {
  static void ignore(const std::string& /*text*/) {}
  std::function<void(const std::string&)> note = ignore, warn = ignore;
};

struct RowKinds {
  using Test = std::function<bool(const Table::Row&)>;
  Test is_header;     // beyond doubt, by what it names
  Test may_be_data;   // some cell of it is of a kind that data has
  Test is_like_data;  // all of it is
};

struct TableTop {
  std::optional<Table::Row> header{};  // the last row skipped, which may also be a title
  bool is_certain = false;             // that it is a header
};

// Takes titles and the header off the table. Above a certain header only a row that is like data in every
// cell is refused, and others are titles. Without one, the data start at the first row that may be data.
TableTop skip_to_data(Table& table, const RowKinds& kinds, const ReaderLog& log);

// At most about `most` bytes of a user's text, for a message.
std::string shortened(const std::string& text, std::size_t most = 60);

}  // namespace ndprop
