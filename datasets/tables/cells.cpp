#include "datasets/tables/cells.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// 1 000 and 1'000 are a thousand in any notation.
std::string with_plain_grouping(std::string text, char mark) {
  for (const std::string_view gap : {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x99", " ", "'"})
    for (std::size_t at = text.find(gap); at != std::string::npos; at = text.find(gap))
      text.replace(at, gap.size(), 1, mark);
  return text;
}

// The number, if `decimal` is the decimal mark and the other one parts thousands.
std::optional<double> number_with(const std::string& cell, char decimal) {
  const char grouping = decimal == '.' ? ',' : '.';
  std::string text = with_plain_grouping(cell, grouping);
  const std::size_t first_mark = text.find(grouping);
  if (first_mark != std::string::npos) {
    const std::size_t start = text.find_first_of("0123456789"),
                      end = std::min(text.find(decimal), text.size());
    if (start >= first_mark || first_mark - start > 3 || text[start] == '0' || text.rfind(grouping) > end ||
        (end - first_mark) % 4 != 0)
      return std::nullopt;
    for (std::size_t at = first_mark; at < end; ++at)
      if ((at - first_mark) % 4 == 0 ? text[at] != grouping : !is_digit(text[at])) return std::nullopt;
    std::erase(text, grouping);
  }
  return to_number(text);
}

std::string whole_text(double number) {
  constexpr double kLargestExact = 1e15;
  return number == std::floor(number) && std::abs(number) < kLargestExact
             ? std::to_string(static_cast<long long>(number))
             : "";
}

// "1 2" and "1.0;2" are 1,2.
std::string as_tuple(const std::string& cell) {
  std::string value;
  for (const std::string& piece : split_outside_brackets(cell, ", ;:")) {
    const std::optional<double> number = to_number(piece);
    const std::string whole = number ? whole_text(*number) : "";
    value += (value.empty() ? "" : ",") + (whole.empty() ? squeeze(piece) : whole);
  }
  return value;
}

std::string as_string(const std::string& cell) {
  std::string quoted = "\"";
  for (const char c : cell)
    quoted += c == '"' || c == '\\' ? concat('\\', c) : c == '\n' ? "\\n" : std::string(1, c);
  return quoted + '"';
}

std::optional<bool> truth_in(const std::string& cell) {
  const std::string word = lowered(as_tuple(cell));
  if (word == "1" || word == "true" || word == "yes") return true;
  if (word == "0" || word == "false" || word == "no") return false;
  return std::nullopt;
}

std::set<Atom> atoms_for(const std::map<std::string, Atom>& atoms, const std::vector<double>& numbers) {
  std::set<Atom> found;
  for (const double number : numbers)
    if (const auto entry = atoms.find(whole_text(number)); entry != atoms.end()) found.insert(entry->second);
  return found;
}

// True for true, and Cat for "cat", as long as only one value fits.
std::optional<Atom> atom_in_other_case(const std::map<std::string, Atom>& atoms, const std::string& cell) {
  const std::string word = lowered(cell), quoted = as_string(word);
  std::optional<Atom> found;
  for (const auto& [value, atom] : atoms) {
    if (const std::string own = lowered(value); own != word && own != quoted) continue;
    if (found)
      fail('\'', cell, "' could be two values that differ only in case; write it as the program does");
    found = atom;
  }
  return found;
}

}  // namespace

std::string lowered(std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; });
  return text;
}

bool is_missing(const std::string& cell) {
  constexpr std::array kWords{"",     "?",   "NA",  "N/A",  "n/a",  "#N/A",
                              "<NA>", "NaN", "nan", "NULL", "null", "None"};
  return std::ranges::find(kWords, cell) != kWords.end();
}

bool looks_like_data(const std::string& cell) {
  constexpr std::array kEndings{".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ").", "]"};
  constexpr std::array kWords{"true", "false", "inf", "-inf"};
  if (cell.empty()) return false;
  const std::string text = lowered(cell);
  const bool is_figures = text.find_first_not_of("0123456789.,;:+-%' ") == std::string::npos &&
                          std::ranges::any_of(text, is_digit);
  const bool is_spreadsheet_error =
      text.size() > 1 && text[0] == '#' && (text.ends_with('!') || text.ends_with('?') || text[1] == '#');
  const bool has_ending = std::ranges::any_of(kEndings, [&](std::string_view ending) {
    return text.ends_with(ending) && (ending != "]" || text.starts_with(":~"));
  });
  return is_figures || is_spreadsheet_error || has_ending || text.starts_with(":-") || is_missing(cell) ||
         std::ranges::find(kWords, text) != kWords.end() || !Notation::all_numbers_in(cell).empty();
}

Notation::Notation(const Table& table, std::size_t column) {
  bool has_plain_integer = false, pads_after_comma = false, pads_after_point = false;
  for (const Table::Row& row : table.rows) {
    if (column >= row.cells.size()) continue;
    const std::string& cell = row.cells[column];
    if (cell.find_first_of(".,") == std::string::npos) {
      has_plain_integer = has_plain_integer || to_integer(cell);
      continue;
    }
    const bool by_point = number_with(cell, '.').has_value(), by_comma = number_with(cell, ',').has_value();
    decimal_point_ = decimal_point_ || (by_point && !by_comma);
    decimal_comma_ = decimal_comma_ || (by_comma && !by_point);
    if (by_point && by_comma && cell.ends_with('0'))
      (cell.find(',') == std::string::npos ? pads_after_point : pads_after_comma) = true;
  }
  // Whatever writes 950 with no decimals would not pad 1,25 with a zero, so 1,250 beside it is thousands.
  if (decimal_point_ || decimal_comma_ || !has_plain_integer) return;
  decimal_point_ = pads_after_comma;
  decimal_comma_ = pads_after_point;
}

std::vector<double> Notation::all_numbers_in(const std::string& cell) {
  if (const std::optional<long long> whole = to_integer(cell)) return {static_cast<double>(*whole)};
  std::vector<double> numbers;
  for (const char decimal : {'.', ','})
    if (const std::optional<double> number = number_with(cell, decimal);
        number && std::ranges::count(numbers, *number) == 0)
      numbers.push_back(*number);
  return numbers;
}

std::vector<double> Notation::numbers_in(const std::string& cell) const {
  std::vector<double> numbers = all_numbers_in(cell);
  if (numbers.size() < 2) return numbers;
  if (decimal_point_ != decimal_comma_) return {numbers[decimal_point_ ? 0 : 1]};
  if (!decimal_comma_ && cell.find(',') == std::string::npos) numbers.pop_back();
  return numbers;
}

std::optional<Atom> atom_in_cell(const std::string& pattern, const std::map<std::string, Atom>& atoms,
                                 const std::string& cell, const Notation& notation) {
  if (const auto flag = atoms.find(""); flag != atoms.end()) {
    const std::optional<bool> truth = truth_in(cell.ends_with(",0") ? cell.substr(0, cell.size() - 2) : cell);
    return truth ? std::optional(*truth ? flag->second : kNoAtom) : std::nullopt;
  }
  if (const auto found = atoms.find(cell); found != atoms.end()) return found->second;
  // The program settles a number if it has only one of its readings.
  std::set<Atom> numbered = atoms_for(atoms, Notation::all_numbers_in(cell));
  if (numbered.size() > 1) numbered = atoms_for(atoms, notation.numbers_in(cell));
  if (numbered.size() > 1)
    fail('\'', cell,
         "' could be two of the program's values; write it without a thousands separator or decimals");
  if (numbered.size() == 1) return *numbered.begin();
  for (const std::string& value :
       {as_tuple(cell), as_string(cell), match(pattern, squeeze(cell)).value_or(cell)})
    if (const auto found = atoms.find(value); found != atoms.end()) return found->second;
  return is_missing(cell) ? std::nullopt : atom_in_other_case(atoms, cell);
}

}  // namespace ndprop
