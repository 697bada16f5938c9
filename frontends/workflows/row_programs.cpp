#include "frontends/workflows/row_programs.hpp"

#include "engine/task/own_rules.hpp"

namespace ndprop {
namespace {

// A row with several such cells has them as one text, in the first.
void join_cells(const std::vector<std::size_t>& columns, Table& table) {
  for (Table::Row& row : table.rows) {
    row.cells.resize(std::max(row.cells.size(), columns[0] + 1));
    for (const std::size_t c : columns)
      if (c != columns[0] && c < row.cells.size() && !row.cells[c].empty())
        row.cells[columns[0]] += '\n' + std::exchange(row.cells[c], "");
  }
}

}  // namespace

RowPrograms::RowPrograms(ExampleGrounder grounder, const std::vector<std::string>& names, Table& table,
                         const ReadOptions& options) {
  const bool at_once = options.is_for_older_run;
  std::vector<std::size_t> columns;
  for (std::size_t c = 0; c < names.size(); ++c)
    if (names[c] == kRulesColumn) columns.push_back(c);
  for (Table::Row& row : table.rows)
    for (const std::size_t c : columns)
      if (c < row.cells.size() && is_missing(row.cells[c])) row.cells[c].clear();
  if (!at_once) join_cells(columns, table);

  std::vector<ExampleText> texts;
  std::map<std::string, std::size_t> numbers;
  std::vector<std::pair<std::string*, std::size_t>> numbered;
  for (std::size_t r = 0; r < table.rows.size(); ++r) {
    Table::Row& row = table.rows[r];
    for (const std::size_t c : columns) {
      if (c >= row.cells.size() || (row.cells[c].empty() && (at_once || c != columns[0]))) continue;
      const auto [entry, added] = numbers.try_emplace(row.cells[c], texts.size());
      if (added)
        texts.push_back(
            {row.cells[c], row.line,
             concat(table.name, ':', row.line, ": row ", r + 1, ", column ", c + 1, " (rules:): ")});
      numbered.emplace_back(&row.cells[c], entry->second);
    }
  }
  const auto keep = [&](ExampleGroup group) { groups_.push_back(std::move(group)); };
  const std::vector<std::size_t> stand_ins = grounder.ground(texts, options, keep, at_once || texts.empty());
  for (const auto& [cell, number] : numbered) *cell = std::to_string(stand_ins[number]);
  if (at_once || texts.empty()) {
    outline_ = std::make_shared<ReadProgram>(std::move(std::exchange(groups_, {})[0].read));
    return;
  }
  Outline outline;
  for (const ExampleGroup& group : groups_) {
    outline.add(group.read.program);
    for (const std::size_t text : group.texts) outline.add_external(switch_name(text));
  }
  outline_ = std::make_shared<ReadProgram>(
      ReadProgram{std::move(outline).finish(), groups_[0].read.networks, groups_[0].read.whole_text});
}

void RowPrograms::add_to(Wiring& wiring) && {
  const TableColumn& column = *std::ranges::find(wiring.columns, Role::rules, &TableColumn::role);
  std::vector<Program> programs;
  std::vector<std::vector<Atom>> switches;
  for (ExampleGroup& group : groups_) {
    programs.push_back(std::move(group.read.program));
    std::vector<Atom>& own = switches.emplace_back();
    for (const std::size_t text : group.texts) own.push_back(column.atoms.at(std::to_string(text)));
  }
  add_own_rules(wiring.task, std::move(programs), switches);
}

}  // namespace ndprop
