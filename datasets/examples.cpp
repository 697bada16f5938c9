#include "datasets/examples.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "datasets/cells.hpp"
#include "datasets/images.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

template <class... Cause>
[[noreturn]] void refuse_cell(const Wiring& wiring, const Table& table, std::size_t row, std::size_t column,
                              const Cause&... cause) {
  fail_at(table.name, table.rows[row].line, "row ", row + 1, ", column ", column + 1, " (",
          wiring.columns[column].pattern, "): ", cause...);
}

// -1 if there is none.
int class_named(const NetworkSpec& network, const std::string& label) {
  std::map<std::string, Atom> classes;
  for (const std::string& name : network.classes) classes.emplace(name, classes.size());
  try {
    return static_cast<int>(atom_in_cell("", classes, label).value_or(kNoAtom));
  } catch (const Error&) {
    return -1;  // it could be two
  }
}

// Gathers one network's input.
class InputReader {
 public:
  InputReader(const NetworkSpec& network, std::size_t items, const ImageSource& source, const Limits& limits)
      : network_(network), source_(source), limits_(limits) {
    input_.items.resize(items);
    input_.features.resize(items * network.features);
    if (network.features > 0) return;
    for (const std::string& label : source.set.labels) input_.classes.push_back(class_of(label));
  }

  void read_number(std::size_t item, int feature, const std::string& cell, const Notation& notation) {
    constexpr double kLargest = 1e30;
    const std::vector<double> numbers = notation.numbers_in(cell);
    if (numbers.empty() || std::abs(numbers[0]) > kLargest) fail('\'', shortened(cell), "' is not a number");
    if (numbers.size() > 1)
      fail('\'', cell, "' could be ", numbers[0], " or ", numbers[1],
           ", and its column does not tell; write it with a decimal point and no thousands separator");
    input_.items[item] = static_cast<int>(item);
    input_.features[item * network_.features + feature] = static_cast<float>(numbers[0]);
  }

  void read_image(std::size_t item, const std::string& cell) {
    if (cell.empty()) fail("the image is missing");
    input_.items[item] = source_.set.pixels ? index_in(cell) : picture_in(cell);
  }

  NetworkInput finish() {
    if (network_.features == 0)
      input_.pixels = source_.set.pixels
                          ? source_.set.pixels
                          : std::make_shared<const std::vector<std::uint8_t>>(std::move(pixels_));
    return std::move(input_);
  }

 private:
  int class_of(const std::string& label) {
    const auto [known, added] = classes_.try_emplace(label);
    if (added) known->second = class_named(network_, label);
    return known->second;
  }

  int index_in(const std::string& cell) const {
    // 1,000 and 1.000 may be a thousand or one.
    if (const std::size_t mark = cell.find_last_of(".,");
        mark != std::string::npos && cell.size() - mark == 4)
      fail('\'', cell, "' is ambiguous; write image indices without a thousands separator or decimals");
    const auto index = to_number(cell);
    if (!index || *index != std::floor(*index))
      fail('\'', cell, "' is not an image index; for picture files, pass their folder to --images");
    if (*index < 0 || *index >= static_cast<double>(source_.set.size()))
      fail("there is no image ", cell, ": indices run from 0 to ", source_.set.size() - 1);
    return static_cast<int>(*index);
  }

  // A picture's folder, if named as a class is, is taken for its label.
  int picture_in(std::string cell) {
    const auto [known, added] = pictures_.try_emplace(cell, static_cast<int>(pictures_.size()));
    if (!added) return known->second;
    const std::filesystem::path folder = source_.folder.empty() ? "." : source_.folder;
    std::error_code ignored;
    if (!std::filesystem::exists(folder / cell, ignored)) {
      if (to_integer(cell))
        fail('\'', cell,
             "' looks like an index; pass the IDX file to --images, or mark the column as fact: or number:");
      std::ranges::replace(cell, '\\', '/');
    }
    append_picture(pixels_, (folder / cell).string(), limits_);
    input_.classes.push_back(class_of((folder / cell).parent_path().filename().string()));
    return known->second;
  }

  const NetworkSpec& network_;
  const ImageSource& source_;
  const Limits& limits_;
  NetworkInput input_;
  std::map<std::string, int> pictures_, classes_;
  std::vector<std::uint8_t> pixels_;
};

std::optional<Atom> read_atom(const TableColumn& column, const std::string& cell, const Notation& notation) {
  if (cell.empty() || cell == "?") return std::nullopt;
  const std::optional<Atom> atom = atom_in_cell(column.pattern, column.atoms, cell, notation);
  if (atom || is_missing(cell)) return atom;
  if (column.atoms.contains("")) fail('\'', cell, "' is not true, false, 1 or 0");
  fail(column.role == Role::label ? "the program cannot derive '" : "the program has no #external atom for '",
       cell, '\'');
}

}  // namespace

Examples read_examples(const Wiring& wiring, const Table& table, const std::vector<ImageSource>& sources,
                       const Limits& limits) {
  const Task& task = wiring.task;
  std::vector<InputReader> readers;
  for (std::size_t n = 0; n < wiring.networks.size(); ++n)
    readers.emplace_back(wiring.networks[n], table.rows.size() * task.families[n].slots.size(), sources[n],
                         limits);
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
            column.network < 0 ? 0 : row * task.families[column.network].slots.size() + column.index;
        if (column.role == Role::image) readers[column.network].read_image(item, cell);
        if (column.role == Role::number)
          readers[column.network].read_number(item, column.feature, cell, notations[c]);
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
  for (InputReader& reader : readers) examples.inputs.push_back(reader.finish());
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
      if (unlabelled && !(has_rules && teaches[setting]))
        refuse_cell(wiring, table, row, c, "the row has no label");
      if (!slices[setting].allows(wiring.task.groups[column.index], labels[column.index]))
        refuse_cell(wiring, table, row, c, "the program cannot derive '", table.rows[row].cells[c],
                    "' from this row's facts");
    }
  }
}

}  // namespace ndprop
