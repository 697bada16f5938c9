#include "datasets/table.hpp"

#include <algorithm>
#include <map>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

class Splitter {
 public:
  Splitter(std::string_view text, char separator) : text_(text), separator_(separator) {}

  bool done() const { return at_ >= text_.size(); }
  std::size_t unclosed_line() const { return unclosed_line_; }

  // Empty cells at the end are dropped, so an empty row has none.
  Table::Row next_row() {
    Table::Row row{line_, {}};
    skip_blanks();
    // Not a spreadsheet's #N/A.
    if ((peek() == '#' || peek() == '%') &&
        (at_ + 1 == text_.size() || std::string_view(" #%\n").find(text_[at_ + 1]) != std::string_view::npos))
      at_ = std::min(text_.find('\n', at_), text_.size());
    while (peek() != '\n') {
      row.cells.push_back(next_cell());
      if (peek() != '\n') ++at_;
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
  void skip_blanks() {
    while (peek() == ' ' || (peek() == '\t' && separator_ != '\t')) ++at_;
  }

  std::string next_cell() {
    std::string cell;
    if (peek() == '"') read_quoted(cell);
    // Only a bracket that closes on its own line protects separators.
    int depth = 0;
    while (peek() != '\n' && (depth > 0 || !at_separator())) {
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
  std::size_t at_ = 0, line_ = 1, unclosed_line_ = 0, next_close_ = 0;
};

// The separator that splits the most of the first rows. On a tie the earlier one wins: a comma in
// a file of semicolons is a decimal comma, and a space in a file of commas is padding.
char guess_separator(std::string_view text) {
  constexpr int kSample = 200;
  char best = ' ';
  int most = 0;
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    Splitter splitter(text, separator);
    int split = 0;
    for (int i = 0; i < kSample && !splitter.done(); ++i)
      split += splitter.next_row().cells.size() > 1 ? 1 : 0;
    // Titles have spaces, so spaces must do much better than a real separator.
    if (split > (separator == ' ' ? 2 * most : most)) {
      best = separator;
      most = split;
    }
  }
  return best;
}

}  // namespace

Table Table::parse(std::string_view text, const std::string& name) {
  const bool declared = text.starts_with("sep=") && text.size() > 5 && text[5] == '\n';  // as Excel writes
  Splitter splitter(text, declared ? text[4] : guess_separator(text));
  if (declared) splitter.next_row();
  Table table{name, {}};
  while (!splitter.done())
    if (Row row = splitter.next_row(); !row.cells.empty()) table.rows.push_back(std::move(row));
  if (splitter.unclosed_line() > 0)
    fail_at(name, splitter.unclosed_line(), "a quote opens here and never closes");
  return table;
}

void Table::drop_titles() {
  const auto first = std::ranges::find_if(rows, [](const Row& row) { return row.cells.size() > 1; });
  const auto is_words = [](const Row& row) {
    return !to_number(row.cells[0]) && row.cells[0].find('(') == std::string::npos;
  };
  const auto is_title = [&](const Row& row) {
    return is_words(row) || row.cells[0].find(' ') != std::string::npos;
  };
  if (first != rows.end()) rows.erase(rows.begin(), std::find_if_not(rows.begin(), first, is_title));
}

}  // namespace ndprop
