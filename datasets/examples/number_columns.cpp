#include "datasets/examples/number_columns.hpp"

#include <cmath>
#include <set>

#include "engine/io/files.hpp"

namespace ndprop {
namespace {

using Words = std::vector<std::string>;

// As pandas' get_dummies and R write them.
std::optional<double> truth_as_number(const std::string& cell) {
  const std::string word = lowered(cell);
  return word == "true" ? std::optional(1.0) : word == "false" ? std::optional(0.0) : std::nullopt;
}

// A table is saved in one locale, so a column that shows no decimal mark takes that of the others. If none
// does, the training table's counts, as long as this one was saved as it was. Otherwise 1.200 is refused
// wherever it may well be 1200: if a decimal comma is likely, or training had only whole numbers.
void settle_notations(Wiring& wiring, const Table& table, const Conventions& known) {
  bool point = false, comma = false, has_any_point = false;
  for (std::size_t c = 0; c < wiring.columns.size(); ++c) {
    if (wiring.columns[c].role != Role::number) continue;
    const Notation& own = wiring.columns[c].notation = Notation(table, c);
    point = point || own.shows_point();
    comma = comma || own.shows_comma();
    has_any_point = has_any_point || std::ranges::any_of(table.rows, [&](const Table::Row& row) {
                      return c < row.cells.size() && row.cells[c].find('.') != std::string::npos;
                    });
  }
  wiring.decimal = comma           ? (point ? Conventions::kBothMarks : ',')
                   : has_any_point ? '.'
                                   : Conventions::kNoMark;
  const bool is_open = !point && !comma && known.separator != 0;
  if (known.decimal == Conventions::kBothMarks || (is_open && known.decimal == Conventions::kNoMark)) {
    point = comma = true;
  } else if (is_open && known.separator == table.separator) {
    point = known.decimal == '.';
    comma = known.decimal == ',';
  } else if (is_open) {
    point = comma = known.decimal == ',' || table.separator == ';';
  }
  for (TableColumn& column : wiring.columns) column.notation.assume(point, comma);
}

// Sorted, in lower case. None unless the columns hold a few words and nothing else: among numbers a word is a
// slip, which is refused by its row.
Words words_in(const Table& table, const std::vector<std::size_t>& columns) {
  constexpr std::size_t kMostWords = 64;
  std::set<std::string> words;
  bool has_other_than_truth = false;
  for (const Table::Row& row : table.rows) {
    for (const std::size_t c : columns) {
      if (c >= row.cells.size() || is_missing(row.cells[c])) continue;
      const std::string& cell = row.cells[c];
      const bool is_truth = truth_as_number(cell).has_value();
      if ((!is_truth && looks_like_data(cell)) || !is_utf8(cell)) return {};
      has_other_than_truth = has_other_than_truth || !is_truth;
      words.insert(lowered(cell));
      if (words.size() > kMostWords) return {};
    }
  }
  return has_other_than_truth ? Words(words.begin(), words.end()) : Words();
}

}  // namespace

void settle_number_columns(Wiring& wiring, const Table& table, const Conventions& known) {
  settle_notations(wiring, table, known);
  // The slots of a network share its weights, so the same column of each has the same words.
  std::map<int, std::vector<std::vector<std::size_t>>> alike;  // [network][place in a slot]
  for (std::size_t c = 0; c < wiring.columns.size(); ++c) {
    const TableColumn& column = wiring.columns[c];
    if (column.role != Role::number) continue;
    auto& places = alike[column.network];
    places.resize(std::max<std::size_t>(places.size(), column.feature + 1));
    places[column.feature].push_back(c);
  }
  for (const auto& [network, places] : alike) {
    const auto stored = known.words.find(wiring.task.families[network].name);
    const bool is_stored = stored != known.words.end() && stored->second.size() == places.size();
    int feature = 0;
    for (std::size_t place = 0; place < places.size(); ++place) {
      const Words words = is_stored                 ? stored->second[place]
                          : known.is_of_older_model ? Words()
                                                    : words_in(table, places[place]);
      for (const std::size_t c : places[place]) {
        wiring.columns[c].words = words;
        wiring.columns[c].feature = feature;
      }
      feature += wiring.columns[places[place][0]].width();
    }
  }
}

std::vector<double> features_in(const TableColumn& column, const std::string& cell) {
  if (is_missing(cell)) return {};
  if (!column.words.empty()) {
    std::vector<double> features(column.words.size());
    const auto word = std::ranges::find(column.words, lowered(cell));
    if (word == column.words.end()) {
      std::string all;
      for (const std::string& known : column.words) all += ' ' + known;
      fail('\'', shortened(cell), "' is none of the words that this column had in training:", shortened(all));
    }
    features[word - column.words.begin()] = 1;
    return features;
  }
  std::vector<double> numbers = column.notation.numbers_in(cell);
  if (numbers.empty())
    if (const std::optional<double> truth = truth_as_number(cell)) return {*truth};
  if (numbers.empty() || std::abs(numbers[0]) > kLargestNumber)
    fail('\'', shortened(cell), "' is not a number");
  if (numbers.size() > 1)
    fail('\'', cell, "' could be ", numbers[0], " or ", numbers[1],
         ", and its column does not tell; write it with a decimal point and no thousands separator");
  return numbers;
}

}  // namespace ndprop
