#include "frontends/workflows/examples_table.hpp"

#include <filesystem>

#include "datasets/tables/drawn_columns.hpp"
#include "engine/io/files.hpp"
#include "frontends/language/example_rules.hpp"

namespace ndprop {

TableReader::TableReader(std::vector<Source> sources, ReadOptions options)
    : sources_(std::move(sources)), options_(std::move(options)) {
  options_.show_all = true;
}

const std::shared_ptr<const ReadProgram>& TableReader::plain_program() {
  if (!plain_) plain_ = std::make_shared<ReadProgram>(read_program(sources_, options_));
  return plain_;
}

bool TableReader::is_value(const std::string& name, const std::string& cell) {
  return name != "_" && name != kRulesColumn && names_value(plain_program()->program, name, cell);
}

BoundTable TableReader::read(const TableSource& source) {
  namespace fs = std::filesystem;
  std::vector<std::string> folders = source.folders;
  folders.push_back(fs::path(source.path).parent_path().string());
  const auto is_file = [&](const std::string& cell) {
    std::error_code ignored;
    return std::ranges::any_of(folders, [&](const std::string& folder) {
      return fs::is_regular_file(fs::path(folder) / cell, ignored);
    });
  };
  auto [table, names] = read_named_table(
      read_text(source.path, options_.limits), source.path,
      {.columns = source.columns,
       .fallback = source.known,
       .is_file = is_file,
       .is_value = [this](const std::string& name, const std::string& cell) { return is_value(name, cell); },
       .log = source.log});

  std::shared_ptr<const ReadProgram> program;
  Source own =
      std::ranges::count(names, kRulesColumn) > 0 ? take_example_rules(names, table) : Source{table.name, ""};
  own.text += declare_drawn_facts(table, names);
  if (!own.text.empty()) {
    std::vector<Source> sources = sources_;
    sources.push_back(std::move(own));
    ReadOptions options = options_;
    options.last_is_transient = true;
    program = std::make_shared<ReadProgram>(read_program(std::move(sources), options));
  } else {
    program = plain_program();
  }
  // A cell past the table's own columns must not be taken for a label that is only added.
  refuse_wide_rows(table, names.size());
  Wiring wiring =
      wire(program->program, with_known_roles(std::move(names), source.known, source.add_known_labels), table,
           program->networks);
  return {std::move(program), std::move(table), std::move(wiring)};
}

}  // namespace ndprop
