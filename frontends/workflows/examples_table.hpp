#pragma once
// Reads a table of examples together with its program, since each is needed to understand the other.
#include "datasets/examples/examples.hpp"
#include "frontends/workflows/caller.hpp"

namespace ndprop {

// As the flags --examples, --columns, --images and --test-labels give them.
struct TableFiles {
  std::string path{}, columns{};
  std::vector<std::string> images{}, labels{};
};

// What is settled before a table is read, by a model or by the training table.
struct TableContext {
  std::string known{};  // a Wiring::text(): the columns by default, and the roles of their patterns
  Conventions conventions{};
  bool add_known_labels = false;  // even those that the table has no column for
  bool is_for_scores = false;     // so the images' own labels are read too
};

struct BoundTable {
  std::shared_ptr<const ReadProgram> read;  // its whole_text is without the examples' rules
  Table table;                              // cells of a rules: column are the numbers of their texts
  Wiring wiring;
  std::vector<ImageSource> sources;  // by network
  std::vector<std::string> headings{};
  bool is_of_older_model = false;  // and so was read as that was

  Conventions conventions() const;
  // Once the networks are settled. Pictures are decoded by so many threads; 0 is all.
  Examples examples(int threads, const Caller& caller) const;
};

// Grounds a program once, however many tables it reads; and once more for each that has rules of its own.
class TableReader {
 public:
  TableReader(std::vector<Source> sources, const Caller& caller, bool wrap_shows = false);
  BoundTable read(const TableFiles& files, const TableContext& context = {});

 private:
  const std::shared_ptr<const ReadProgram>& plain_program();
  bool is_atom_of_chance_program(const std::string& cell);
  bool is_value(const std::string& name, const std::string& cell);

  std::vector<Source> sources_;
  const ReaderLog& log_;
  ReadOptions options_;
  std::shared_ptr<const ReadProgram> plain_;
};

}  // namespace ndprop
