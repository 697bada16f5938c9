#include "datasets/examples/examples.hpp"

#include <algorithm>

#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

// The start of a message about a cell.
std::string cell_place(const Wiring& wiring, const Table& table, std::size_t row, std::size_t column) {
  return concat(table.name, ':', table.rows[row].line, ": row ", row + 1, ", column ", column + 1, " (",
                wiring.columns[column].pattern, "): ");
}

template <class... Cause>
[[noreturn]] void refuse_cell(const Wiring& wiring, const Table& table, std::size_t row, std::size_t column,
                              const Cause&... cause) {
  fail(cell_place(wiring, table, row, column), cause...);
}

// Of one network in one example.
std::size_t inputs_of(const Wiring& wiring, std::size_t network) {
  return wiring.task.families[network].slots.size() / wiring.networks[network].slots;
}

std::vector<NetworkInput> finish_inputs(std::vector<InputReader>& readers, const Table& table,
                                        const ExampleReading& reading) {
  std::vector<NetworkInput> inputs;
  std::size_t filled = 0;
  for (InputReader& reader : readers) {
    filled += reader.numbers_filled();
    inputs.push_back(reader.finish());
  }
  if (filled > 0 && reading.note)
    reading.note(
        concat(table.name, ": missing numbers are filled with their columns' training means: ", filled));
  return inputs;
}

std::optional<Atom> read_atom(const TableColumn& column, const std::string& cell, const Notation& notation) {
  if (cell.empty() || cell == "?") return std::nullopt;
  const std::optional<Atom> atom = atom_in_cell(column.pattern, column.atoms, cell, notation);
  if (atom || is_missing(cell)) return atom;
  if (column.atoms.contains("")) fail('\'', cell, "' is not true, false, 1 or 0");
  fail(column.role == Role::label ? "the program cannot derive '" : "the program has no #external atom for '",
       cell,
       column.role == Role::fact && to_number(cell)
           ? "'; if these are indices of images, write image: before the pattern"
           : "'");
}

}  // namespace

Examples read_examples(const Wiring& wiring, const Table& table, const std::vector<ImageSource>& sources,
                       const ExampleReading& reading) {
  const Task& task = wiring.task;
  std::vector<InputReader> readers;
  for (std::size_t n = 0; n < wiring.networks.size(); ++n)
    readers.emplace_back(wiring.networks[n], table.rows.size() * inputs_of(wiring, n), sources[n], reading);
  std::vector<int> value_of(task.rules.atoms);
  for (const Group& group : task.groups)
    for (std::size_t value = 0; value < group.atoms.size(); ++value)
      value_of[group.atoms[value]] = static_cast<int>(value);
  refuse_wide_rows(table, wiring.columns.size());
  std::vector<Notation> notations;
  for (std::size_t c = 0; c < wiring.columns.size(); ++c) notations.emplace_back(table, c);
  Examples examples;
  std::map<std::vector<Atom>, int> settings;
  const std::string empty;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    const std::vector<std::string>& cells = table.rows[row].cells;
    std::vector<Atom> given;
    for (std::size_t c = 0; c < wiring.columns.size(); ++c) try {
        const TableColumn& column = wiring.columns[c];
        const std::string& cell = c < cells.size() ? cells[c] : empty;
        const std::size_t item =
            column.network < 0 ? 0 : row * inputs_of(wiring, column.network) + column.index;
        if (column.role == Role::image)
          readers[column.network].read_image(item, cell, [&] { return cell_place(wiring, table, row, c); });
        if (column.role == Role::number) readers[column.network].read_numbers(item, column, cell);
        if (column.role != Role::fact && column.role != Role::label && column.role != Role::rules) continue;
        const std::optional<Atom> atom = read_atom(column, cell, notations[c]);
        if (column.role == Role::label)
          examples.labels.push_back(!atom ? kUnobserved : *atom == kNoAtom ? kNoneTrue : value_of[*atom]);
        else if (atom && *atom != kNoAtom)
          given.push_back(*atom);
      } catch (const Error& error) {
        refuse_cell(wiring, table, row, c, error.what());
      }
    const auto [setting, added] = settings.try_emplace(given, static_cast<int>(settings.size()));
    if (added) examples.settings.push_back(given);
    examples.setting.push_back(setting->second);
  }
  examples.inputs = finish_inputs(readers, table, reading);
  return examples;
}

void check_labels(const Wiring& wiring, const Table& table, const Examples& examples,
                  const std::vector<Slice>& slices) {
  const auto can_teach = [](const Slice& slice) {
    return slice.is_constrained() || !slice.rules.minimize.empty();
  };
  std::vector<bool> teaches;
  for (const Slice& slice : slices) teaches.push_back(can_teach(slice));
  if (wiring.task.groups.empty() && std::ranges::count(teaches, true) == 0)
    fail(table.name, ": no column is a label, and there is no constraint to learn from",
         wiring.task.rules.minimize.empty() ? "" : "; for weak constraints, pass --optimal",
         " (the columns were read as ", wiring.brief(), ')');
  const bool has_rules = std::ranges::count(wiring.columns, Role::rules, &TableColumn::role) > 0;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    const std::span<const int> labels = examples.labels_of(row);
    const int setting = examples.setting[row];
    const bool unlabelled = std::ranges::all_of(labels, [](int label) { return label == kUnobserved; });
    for (std::size_t c = 0; c < wiring.columns.size(); ++c) {
      const TableColumn& column = wiring.columns[c];
      if (column.role != Role::label) continue;
      if (unlabelled && !wiring.networks.empty() && !(has_rules && teaches[setting]))
        refuse_cell(wiring, table, row, c, "the row has no label");
      if (!slices[setting].allows(wiring.task.groups[column.index], labels[column.index]))
        refuse_cell(wiring, table, row, c, "the program cannot derive '", table.rows[row].cells[c],
                    "' from this row's facts");
    }
  }
}

}  // namespace ndprop
