#include "datasets/tables/table.hpp"

#include <algorithm>

#include "datasets/tables/column_names.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// On a tie the earlier one wins: a comma in a file of semicolons is a decimal comma, and a space in a file
// of commas is padding.
constexpr std::string_view kSeparators = "\t;|, ";
constexpr char kNoSeparator = '\n';

class Splitter {
 public:
  // While it is `guessing`, a quote after any separator protects its text, so that a wrong guess finds
  // nothing to split in another dialect's quoted cells.
  Splitter(std::string_view text, char separator, bool guessing = false)
      : text_(text), separator_(separator), guessing_(guessing) {}

  bool done() const { return at_ >= text_.size(); }
  std::size_t unclosed_line() const { return unclosed_line_; }
  bool last_row_had_separator() const { return had_separator_; }
  const std::vector<std::size_t>& comments() const { return comments_; }

  // Empty cells at the end are dropped, so an empty row has none.
  Table::Row next_row() {
    Table::Row row{line_, {}};
    had_separator_ = false;
    skip_blanks();
    if (at_comment()) {
      comments_.push_back(line_);
      at_ = std::min(text_.find('\n', at_), text_.size());
    }
    while (peek() != '\n') {
      row.cells.push_back(next_cell());
      if (peek() != '\n') {
        ++at_;
        had_separator_ = true;
      }
      skip_blanks();
    }
    ++at_;
    ++line_;
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    return row;
  }

 private:
  char peek() const { return done() ? '\n' : text_[at_]; }
  bool at_separator() const { return peek() == separator_ || (separator_ == ' ' && peek() == '\t'); }
  // A spreadsheet shows ### for a number that is too wide for its cell.
  bool at_narrow_cell() const {
    const std::size_t end = text_.find_first_not_of('#', at_);
    return end != std::string_view::npos && end > at_ + 1 && text_[end] == separator_ && separator_ != ' ' &&
           separator_ != kNoSeparator;
  }
  // Not a spreadsheet's #N/A.
  bool at_comment() const {
    return (peek() == '#' || peek() == '%') &&
           (at_ + 1 == text_.size() ||
            std::string_view(" #%\n").find(text_[at_ + 1]) != std::string_view::npos) &&
           !at_narrow_cell();
  }
  void skip_blanks() {
    while (peek() == ' ' || (peek() == '\t' && separator_ != '\t')) ++at_;
  }

  std::string next_cell() {
    std::string cell;
    if (peek() == '"') read_quoted(cell);
    // Only a bracket that closes on its own line protects separators.
    int depth = 0;
    while (peek() != '\n' && (depth > 0 || !at_separator())) {
      if (guessing_ && depth == 0 && peek() == '"' &&
          kSeparators.find(text_[at_ - 1]) != std::string_view::npos) {
        read_quoted(cell);
        continue;
      }
      if (peek() == '(' && closes_on_this_line()) ++depth;
      if (peek() == ')' && depth > 0) --depth;
      cell += text_[at_++];
    }
    return std::string(trim(cell));
  }

  bool closes_on_this_line() {
    if (next_close_ <= at_) next_close_ = std::min(text_.find_first_of(")\n", at_), text_.size());
    return next_close_ < text_.size() && text_[next_close_] == ')';
  }

  void read_quoted(std::string& cell) {
    const std::size_t opened = line_;
    ++at_;
    while (!done()) {
      const char c = text_[at_++];
      if (c == '\n') ++line_;
      if (c == '"') {
        if (peek() != '"') return;
        ++at_;  // a doubled quote stands for one
      }
      cell += c;
    }
    unclosed_line_ = opened;
  }

  std::string_view text_;
  char separator_;
  bool guessing_, had_separator_ = false;
  std::size_t at_ = 0, line_ = 1, unclosed_line_ = 0, next_close_ = 0;
  std::vector<std::size_t> comments_;
};

// The first rows, as one separator would split them.
struct Trial {
  Trial(std::string_view text, char separator) : separator(separator) {
    constexpr std::size_t kSample = 200;
    Splitter splitter(text, separator, /*guessing=*/true);
    while (rows.size() < kSample && !splitter.done()) {
      Table::Row row = splitter.next_row();
      if (row.cells.empty()) continue;
      if (row.cells.size() > 1 || (splitter.last_row_had_separator() && ends_a_cell(row.cells[0])))
        ++rows_split;
      rows.push_back(std::move(row));
    }
  }

  // Whether the separator, at the end of a line, stands before empty cells. Blanks there may be padding.
  bool ends_a_cell(const std::string& cell) const {
    return separator == '\t' ? to_number(cell).has_value() : separator != ' ';
  }
  std::ptrdiff_t rows_of(std::size_t cells) const {
    return std::ranges::count_if(rows, [&](const Table::Row& row) { return row.cells.size() == cells; });
  }
  // The cells of the first row that has a heading; 0 if none has.
  std::size_t header_width(const SplitHints& hints) const {
    const auto header = std::ranges::find_if(rows, [&](const Table::Row& row) {
      return hints.is_heading && std::ranges::any_of(row.cells, hints.is_heading);
    });
    return header == rows.end() ? 0 : header->cells.size();
  }

  char separator;
  std::vector<Table::Row> rows;
  std::ptrdiff_t rows_split = 0;
};

// The separator that splits the most rows. If there is a header, it must split that.
const Trial* most_splitting(const std::vector<Trial>& trials, const SplitHints& hints) {
  const bool headed =
      std::ranges::any_of(trials, [&](const Trial& trial) { return trial.header_width(hints) > 0; });
  const Trial* best = nullptr;
  for (const Trial& trial : trials) {
    if (headed && trial.header_width(hints) < 2) continue;
    // Titles have spaces, so spaces must do much better than a real separator.
    if (trial.rows_split > (best ? best->rows_split : 0) * (trial.separator == ' ' ? 2 : 1)) best = &trial;
  }
  return best;
}

// Commas and spaces also stand inside cells, as in 31,5 and my scan.png.
bool lines_are_cells(const Trial& whole, const Trial& best, const SplitHints& hints) {
  const auto most_lines = [&](const auto& test) {
    return 2 * std::ranges::count_if(whole.rows, [&](const Table::Row& row) { return test(row.cells[0]); }) >
           std::ssize(whole.rows);
  };
  if (hints.is_file && most_lines(hints.is_file)) return true;
  if (hints.columns != 1) return false;
  // A second column can only be an index, and is read as one only under a header that says so.
  return best.separator == ' ' || std::ranges::none_of(best.rows, [](const Table::Row& row) {
           const std::string& first = row.cells[0];
           return first.empty() || (row.cells.size() == 2 && is_index_heading(first) && !to_number(first));
         });
}

// As in 0 1 5,0, where the comma is the last cell's own.
bool spaces_part_cells(const Trial& by_comma, const Trial& by_space, const SplitHints& hints) {
  const auto is_spaced = [&](const Table::Row& row) {
    return row.cells[0].find(' ') != std::string::npos && !(hints.is_file && hints.is_file(row.cells[0]));
  };
  // Titles have spaces too, but the last row is no title.
  return is_spaced(by_comma.rows.back()) &&
         2 * std::ranges::count_if(by_comma.rows, is_spaced) > std::ssize(by_comma.rows) &&
         by_space.rows_of(hints.columns) > by_comma.rows_of(hints.columns);
}

char guess_separator(std::string_view text, const SplitHints& hints) {
  std::vector<Trial> trials;
  for (const char separator : kSeparators) trials.emplace_back(text, separator);
  const Trial* best = most_splitting(trials, hints);
  if (!best) return kNoSeparator;
  if (best->separator != ',' && best->separator != ' ') return best->separator;
  if (best->header_width(hints) > 0 || best->rows_of(1) == std::ssize(best->rows)) return best->separator;
  if (lines_are_cells(Trial(text, kNoSeparator), *best, hints)) return kNoSeparator;
  return spaces_part_cells(*best, trials.back(), hints) ? ' ' : best->separator;
}

}  // namespace

Table Table::parse(std::string_view text, const std::string& name, const SplitHints& hints) {
  const bool declared = text.starts_with("sep=") && text.size() > 5 && text[5] == '\n';  // as Excel writes
  Table table{.name = name, .rows = {}, .separator = declared ? text[4] : guess_separator(text, hints)};
  Splitter splitter(text, table.separator);
  if (declared) splitter.next_row();
  while (!splitter.done())
    if (Row row = splitter.next_row(); !row.cells.empty()) table.rows.push_back(std::move(row));
  if (splitter.unclosed_line() > 0)
    fail_at(name, splitter.unclosed_line(), "a quote opens here and never closes");
  table.comments = splitter.comments();
  return table;
}

}  // namespace ndprop
