#pragma once
// The programs of a table that has a rules: column.
#include "datasets/examples/columns.hpp"
#include "frontends/language/example_rules.hpp"

namespace ndprop {

class RowPrograms {
 public:
  // The cells of the rules: columns become the numbers of their texts.
  RowPrograms(ExampleGrounder grounder, const std::vector<std::string>& names, Table& table,
              const ReadOptions& options);

  // To wire the table by.
  const std::shared_ptr<const ReadProgram>& outline() const { return outline_; }
  void add_to(Wiring& wiring) &&;

 private:
  std::shared_ptr<const ReadProgram> outline_;
  std::vector<ExampleGroup> groups_;
};

}  // namespace ndprop
