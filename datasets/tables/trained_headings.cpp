#include "datasets/tables/trained_headings.hpp"

#include <algorithm>
#include <map>

#include "datasets/tables/column_names.hpp"
#include "engine/random.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

using Headings = std::vector<std::string>;
constexpr int kNoColumn = -1;

// For each wanted heading, its place among `headings`. Those that are written alike are paired first, and
// repeated ones in their order.
std::vector<int> places_of(const Headings& wanted, const Headings& headings) {
  std::vector<int> places(wanted.size(), kNoColumn);
  std::vector<bool> taken(headings.size());
  for (const bool loosely : {false, true}) {
    const auto key = [&](const std::string& text) { return loosely ? key_of(without_role(text)) : text; };
    std::multimap<std::string, int> free;
    for (int c = 0; c < std::ssize(headings); ++c)
      if (!taken[c] && !key(headings[c]).empty()) free.emplace(key(headings[c]), c);
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      const auto found = free.lower_bound(key(wanted[k]));
      if (places[k] != kNoColumn || found == free.end() || found->first != key(wanted[k])) continue;
      taken[places[k] = found->second] = true;
      free.erase(found);
    }
  }
  return places;
}

void take_columns(Table& table, Headings& headings, const std::vector<int>& places) {
  const auto taken_from = [&](const Headings& cells) {
    Headings own;
    for (const int c : places) own.push_back(c != kNoColumn && c < std::ssize(cells) ? cells[c] : "");
    return own;
  };
  for (Table::Row& row : table.rows) {
    if (row.cells.size() > headings.size())
      fail_at(table.name, row.line, "the row has ", row.cells.size(), " cells, but the header has ",
              headings.size());
    row.cells = taken_from(row.cells);
  }
  headings = taken_from(headings);
}

}  // namespace

bool arrange_as_trained(Table& table, Headings& headings, const Headings& trained,
                        const Headings& trained_columns, const ReaderLog& log) {
  std::vector<int> places = places_of(trained, headings);
  std::vector<std::size_t> found, lost, lost_others;
  for (std::size_t k = 0; k < std::min(trained.size(), trained_columns.size()); ++k) {
    const std::string& column = trained_columns[k];
    if (column.starts_with("image:") || column.starts_with("number:"))
      (places[k] == kNoColumn ? lost : found).push_back(k);
    else if (column != "_" && places[k] == kNoColumn)
      lost_others.push_back(k);
  }
  if (found.empty()) return false;
  if (!lost.empty())
    fail(table.name, ": no column is headed '", trained[lost[0]], "', as one of ",
         without_role(trained_columns[lost[0]]),
         " was in training; give it that heading, or delete the header to go by position");
  std::vector<int> left_over;
  for (int c = 0; c < std::ssize(headings); ++c)
    if (std::ranges::count(places, c) == 0 && !(c == 0 && is_index_heading(headings[c])))
      left_over.push_back(c);
  for (std::size_t i = 0; i < left_over.size(); ++i) {
    const bool is_renamed = left_over.size() == 1 && lost_others.size() == 1;
    if (is_renamed) places[lost_others[0]] = left_over[0];
    log.note(concat(table.name, ": '", headings[left_over[i]], "' was no heading in training, and is ",
                    is_renamed ? "taken for '" + trained[lost_others[0]] + '\'' : "skipped"));
  }
  if (places == first_integers(headings.size())) return true;
  log.note(table.name + ": its columns are found by their headings, and numbered as in training");
  take_columns(table, headings, places);
  return true;
}

void order_features(Table& table, Headings& headings, const Headings& names, const Headings& trained) {
  const std::vector<int> in_training = places_of(headings, trained);
  std::map<std::string, std::vector<int>> columns_of;
  for (int c = 0; c < std::min(std::ssize(headings), std::ssize(names)); ++c)
    if (names[c] != "_") columns_of[without_role(names[c])].push_back(c);
  std::vector<int> places = first_integers(headings.size());
  for (const auto& [name, columns] : columns_of) {
    std::vector<int> sorted = columns;
    std::ranges::stable_sort(sorted, {}, [&](int c) { return in_training[c]; });
    if (in_training[sorted.back()] == kNoColumn) continue;
    if (in_training[sorted[0]] == kNoColumn)
      fail(table.name, ": '", headings[sorted[0]], "' was no heading in training, though others of ", name,
           " were; give it its old heading, or delete the header to go by position");
    for (std::size_t i = 0; i < columns.size(); ++i) places[columns[i]] = sorted[i];
  }
  if (!std::ranges::is_sorted(places)) take_columns(table, headings, places);
}

}  // namespace ndprop
