#include "datasets/tables/named_table.hpp"

#include <algorithm>
#include <span>

#include "datasets/tables/cells.hpp"
#include "datasets/tables/column_names.hpp"
#include "datasets/tables/drawn_columns.hpp"
#include "datasets/tables/trained_headings.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// 0, 1, 2 and so on, which pandas writes above columns that have no names.
bool counts_from_zero(std::span<const std::string> cells) {
  for (std::size_t c = 0; c < cells.size(); ++c)
    if (cells[c] != std::to_string(c)) return false;
  return !cells.empty();
}

bool is_numbered_header(const Table::Row& row) {
  return row.cells[0].empty() && counts_from_zero(std::span(row.cells).subspan(1));
}

class RowJudge {
 public:
  RowJudge(const TableRequest& request, const std::vector<std::string>& names, const Table& table)
      : request_(request), names_(names), table_(table) {}

  RowKinds kinds() const {
    return {.is_header = [this](const Table::Row& row) { return is_header(row); },
            .may_be_data = [this](const Table::Row& row) { return may_be_data(row); },
            .is_like_data = [this](const Table::Row& row) { return is_like_data(row); }};
  }

 private:
  bool is_plainly_data(const std::string& cell) const {
    return looks_like_data(cell) || (request_.is_file && !cell.empty() && request_.is_file(cell));
  }

  bool is_header(const Table::Row& row) const {
    const auto is_data = [&](const std::string& cell) { return !cell.empty() && looks_like_data(cell); };
    return std::ranges::any_of(row.cells, is_pattern) ||
           (request_.is_atom && std::ranges::none_of(row.cells, is_data) &&
            std::ranges::any_of(row.cells, request_.is_atom));
  }

  bool may_be_data(const Table::Row& row) const {
    if (is_numbered_header(row) && row.cells.size() > 2) return false;
    if (std::ranges::any_of(row.cells, [&](const std::string& cell) { return is_plainly_data(cell); }))
      return true;
    if (!request_.is_value || names_.empty()) return false;
    // The row above may be a header that puts the columns in another order.
    return has_value(row, names_) ||
           (&row != table_.rows.data() && has_value(row, assign_columns((&row - 1)->cells, names_)));
  }

  bool has_value(const Table::Row& row, const std::vector<std::string>& names) const {
    for (std::size_t c = 0; c < std::min(row.cells.size(), names.size()); ++c)
      if (names[c] != "_" && !row.cells[c].empty() && request_.is_value(names[c], row.cells[c])) return true;
    return false;
  }

  bool is_like_data(const Table::Row& row) const {
    return row.cells.size() == table_.rows.back().cells.size() && row.cells.size() > 1 &&
           is_plainly_data(row.cells[0]) && !is_numbered_header(row);
  }

  const TableRequest& request_;
  const std::vector<std::string>& names_;
  const Table& table_;
};

bool first_column_counts(const Table& table) {
  const std::optional<long long> first = to_integer(table.rows[0].cells[0]);
  for (std::size_t row = 0; row < table.rows.size(); ++row)
    if (!first || *first > 1 || to_integer(table.rows[row].cells[0]) != *first + static_cast<long long>(row))
      return false;
  return true;
}

std::size_t widest_row(const Table& table) {
  return std::ranges::max(table.rows, {}, [](const Table::Row& row) { return row.cells.size(); })
      .cells.size();
}

// With an empty one for an index that R's write.table leaves without a heading.
std::vector<std::string> headings_of(const Table::Row& header, const Table& table, std::size_t expected) {
  constexpr std::size_t kRowsThatShowCounting = 3;
  std::vector<std::string> headings = header.cells;
  const std::size_t width = widest_row(table);
  if (width == headings.size() + 1 && !headings[0].empty() && first_column_counts(table) &&
      (width > expected || table.rows.size() >= kRowsThatShowCounting))
    headings.insert(headings.begin(), "");
  return headings;
}

// As far as can be told, given the number of columns with an index.
bool is_indexed(const Table& table, const std::vector<std::string>& headings, std::size_t columns) {
  return widest_row(table) == columns ||
         (headings.empty() ? first_column_counts(table) : is_index_heading(headings[0]));
}

std::string assumptions(const std::vector<std::string>& headings, const std::vector<std::string>& names) {
  constexpr std::size_t kMostText = 200;
  std::string text;
  for (std::size_t c = 0; c < names.size(); ++c) {
    if (c > 0) text += ", ";
    if (c < headings.size())
      text += concat(headings[c].empty() ? concat("column ", c + 1) : concat('\'', headings[c], '\''),
                     names[c] == "_" ? " is skipped" : " is " + names[c]);
    else
      text += concat("column ", c + 1, " is ", names[c]);
  }
  return shortened(text, kMostText);
}

// Whether the columns that are asked for are those of training, though perhaps without their index or labels.
bool asks_as_trained(const TableRequest& request) {
  if (request.columns.empty()) return true;
  const auto inputs_of = [](const std::string& columns, const std::vector<std::string>& trained) {
    std::vector<std::string> names;
    for (const std::string& name : split_columns(columns))
      if (name != "_" && std::ranges::count(trained, "label:" + without_role(name)) == 0)
        names.push_back(without_role(name));
    return names;
  };
  const std::vector<std::string> trained = split_columns(request.fallback);
  return inputs_of(request.columns, trained) == inputs_of(request.fallback, trained);
}

// NAME*N stands for N columns.
std::vector<std::string> with_repeats(const std::vector<std::string>& names) {
  constexpr long long kMostRepeats = 1 << 16;
  std::vector<std::string> all;
  for (const std::string& name : names) {
    const std::size_t star = name.rfind('*');
    const std::optional<long long> count =
        star == std::string::npos ? std::nullopt : to_integer(std::string_view(name).substr(star + 1));
    if (count && (*count < 1 || *count > kMostRepeats))
      fail(name, ": a column is repeated from 1 to ", kMostRepeats, " times");
    all.insert(all.end(), count.value_or(1), count ? name.substr(0, star) : name);
  }
  return all;
}

}  // namespace

std::vector<std::string> split_columns(const std::string& columns) {
  std::vector<std::string> names = split_outside_brackets(columns, " \t,;");
  for (std::string& name : names) name = squeeze(name);
  return with_repeats(names);
}

NamedTable read_named_table(std::string_view text, const std::string& name, const TableRequest& request) {
  std::vector<std::string> wanted, drawn;  // the columns with cells of their own, and the others
  for (const std::string& column :
       split_columns(request.columns.empty() ? request.fallback : request.columns))
    (is_drawn(column) ? drawn : wanted).push_back(column_name(column));
  Table table = Table::parse(
      text, name, {.columns = wanted.size(), .is_heading = is_pattern, .is_file = request.is_file});
  const TableTop top = skip_to_data(table, RowJudge(request, wanted, table).kinds(), request.log);
  if (!top.is_certain && wanted.empty())
    fail(name,
         ": no header names the columns with atom patterns; add one, or pass --columns 'digit(0,_) "
         "digit(1,_) sum(_)'");
  if (table.rows.empty()) fail(name, ": the table has no examples");

  if (top.is_certain && request.columns.empty()) {
    std::vector<std::string> names = headings_of(*top.header, table, top.header->cells.size());
    std::vector<std::string> headings = names;
    if (is_index_heading(names[0]) && first_column_counts(table)) names[0].clear();
    for (std::string& heading : names) heading = column_name(heading);
    names = with_repeats(names);
    if (headings.size() != names.size()) headings.clear();  // one stands for many
    order_features(table, headings, names, request.trained_headings);
    return {std::move(table), std::move(names), std::move(headings)};
  }
  // A skipped row that is much narrower than the data is a title.
  std::vector<std::string> headings;
  if (top.header && (top.is_certain || top.header->cells.size() + 1 >= widest_row(table)))
    headings = headings_of(*top.header, table, wanted.size());
  if (!top.is_certain && headings.size() < widest_row(table)) headings.clear();
  if (!top.header && table.rows.size() > 1 && table.rows[0].cells.size() > 1 &&
      counts_from_zero(table.rows[0].cells))
    request.log.warn(concat(name, ':', table.rows[0].line,
                            ": this row is read as an example, but may be the header that pandas gives to "
                            "columns without names; if so, delete it"));
  if (!headings.empty() && !request.trained_headings.empty() && !request.fallback.empty() &&
      asks_as_trained(request)) {
    if (!top.is_certain && arrange_as_trained(table, headings, request.trained_headings,
                                              split_columns(request.fallback), request.log)) {
      std::vector<std::string> names = split_columns(request.fallback);
      std::erase_if(names, is_drawn);
      add_drawn_columns(table, names, drawn);
      return {std::move(table), std::move(names), std::move(headings)};
    }
    if (!top.is_certain && std::ranges::none_of(request.trained_headings, is_pattern))
      request.log.warn(name +
                       ": its inputs have none of the headings that they had in training; check their order");
  }
  // The table that the fallback comes from may have had an index, which need not be in this one.
  if (request.columns.empty() && wanted.size() > 1 && wanted[0] == "_" &&
      !is_indexed(table, headings, wanted.size())) {
    if (!headings.empty())
      wanted.erase(wanted.begin());
    else
      request.log.warn(concat(name,
                              ": its first column is skipped, as the training table's was; if it is data, "
                              "add a header or pass --columns"));
  }
  std::vector<std::string> names = assign_columns(headings, wanted);
  const bool as_headed = std::ranges::equal(
      headings, names,
      [](const std::string& heading, const std::string& own) { return column_name(heading) == own; });
  if (!as_headed)
    request.log.note(concat(name, headings.empty() ? ": no header, so by position: " : ": ",
                            assumptions(headings, names)));
  order_features(table, headings, names, request.trained_headings);
  add_drawn_columns(table, names, drawn);
  return {std::move(table), std::move(names), std::move(headings)};
}

}  // namespace ndprop
