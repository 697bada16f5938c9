#pragma once
// Reads a table of examples together with its program, since each is needed to understand the other.
#include "datasets/examples/columns.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

struct TableSource {
  std::string path;
  std::string columns{};          // from the command line
  std::string known{};            // a Wiring::text(): the columns by default, and the roles of their patterns
  bool add_known_labels = false;  // even those that the table has no column for
  std::vector<std::string> folders{};  // where its pictures may be, besides its own
  ReaderLog log{};
};

struct BoundTable {
  std::shared_ptr<const ReadProgram> read;  // its whole_text is without the examples' rules
  Table table;                              // cells of a rules: column are the numbers of their texts
  Wiring wiring;
};

// Grounds a program once, however many tables it reads; and once more for each that has rules of its own.
class TableReader {
 public:
  TableReader(std::vector<Source> sources, ReadOptions options);
  BoundTable read(const TableSource& source);

 private:
  const std::shared_ptr<const ReadProgram>& plain_program();
  bool is_value(const std::string& name, const std::string& cell);

  std::vector<Source> sources_;
  ReadOptions options_;
  std::shared_ptr<const ReadProgram> plain_;
};

}  // namespace ndprop
