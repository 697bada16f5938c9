// Random tables in random dialects must come back as they were, or be refused.
#include <doctest/doctest.h>

#include <algorithm>

#include "datasets/tables/cells.hpp"
#include "datasets/tables/named_table.hpp"
#include "engine/random.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop::test {
namespace {

using Texts = std::vector<std::string>;

template <class T>
T any_of(Random& random, std::initializer_list<T> values) {
  return values.begin()[random.below(values.size())];
}

enum class Kind { index, path, number, word, pair };

std::string random_cell(Random& random, Kind kind) {
  switch (kind) {
    case Kind::index:
      return concat(random.below(3000));
    case Kind::path:
      return concat(any_of(random, {"img", "my scan ", "a/b,c", "sum"}), random.below(9), ".png");
    case Kind::number:
      return concat(any_of(random, {"", "-"}), random.below(99), any_of(random, {'.', ','}),
                    random.below(99));
    case Kind::word:
      return any_of(random, {"left", "right", "big cat", "say \"no\"", "NA"});
    default:
      return concat(random.below(9), ',', random.below(9));
  }
}

struct Dialect {
  explicit Dialect(Random& random)
      : separator(any_of(random, {",", ";", "\t", " ", "|", ", "})), quotes_all(random.chance(0.2)) {}

  std::string line(const Texts& cells) const {
    std::string text;
    for (const std::string& cell : cells) {
      if (&cell != cells.data()) text += separator;
      const bool quoted = quotes_all ||
                          cell.find_first_of(separator.substr(0, 1) + '"') != std::string::npos ||
                          (cell.empty() && separator == " ");
      text += quoted ? concat(std::quoted(cell, '"', '"')) : cell;
    }
    return text + '\n';
  }

  std::string separator;
  bool quotes_all;
};

struct RandomTable {
  explicit RandomTable(Random& random) : dialect(random) {
    std::vector<Kind> kinds(random.between(1, 4));
    for (std::size_t c = 0; c < kinds.size(); ++c) {
      kinds[c] = static_cast<Kind>(random.below(c == 0 ? 4 : 5));
      names.push_back(concat("col", static_cast<char>('a' + c), "(_)"));
    }
    rows.resize(random.between(1, 6));
    for (Texts& row : rows) {
      for (const Kind kind : kinds) row.push_back(random_cell(random, kind));
      if (row.size() > 1 && random.chance(0.1)) row.back() = "";  // an unobserved label
    }
    for (int titles = any_of(random, {0, 0, 1, 2}); titles > 0; --titles)
      text += any_of(random, {"My examples\n", "\n", "# made on 1 May\n", "Results, second try\n",
                              "Exported 19.12.2026 by hand\n"});
    write(random);
  }

  void write(Random& random) {
    enum class Header { none, patterns, their_names, other_words };
    const auto header = static_cast<Header>(random.below(4));
    const bool indexed = header != Header::none && random.chance(0.4),
               by_name = header == Header::patterns || header == Header::their_names;
    const std::vector<int> order = by_name ? random.permutation(names.size()) : first_integers(names.size());
    const auto line = [&](const std::string& index, const Texts& cells) {
      Texts written(indexed ? 1 : 0, index);
      for (const int c : order) written.push_back(cells[c]);
      return dialect.line(written);
    };
    Texts headings = names;
    for (std::size_t c = 0; c < names.size() && header != Header::patterns; ++c)
      headings[c] = header == Header::their_names ? names[c].substr(0, 4) : concat("V", c + 1);
    if (header != Header::none) text += line(any_of(random, {"", "", "Unnamed: 0", "id"}), headings);
    const int first_index = random.below(2);
    for (std::size_t row = 0; row < rows.size(); ++row) text += line(concat(first_index + row), rows[row]);
    if (header != Header::patterns || random.chance(0.3))
      for (const std::string& name : names) columns += name + ' ';
  }

  Dialect dialect;
  Texts names;
  std::vector<Texts> rows;
  std::string text, columns;
};

// As the commands do, it refuses a row with too many cells, or with a cell of no kind that was written.
std::vector<Texts> read_back(const RandomTable& written) {
  const auto was_written = [&](std::size_t column, const std::string& cell) {
    return std::ranges::any_of(written.rows, [&](const Texts& row) { return row[column] == cell; });
  };
  const auto is_value = [&](const std::string& name, const std::string& cell) {
    return was_written(name[3] - 'a', cell);
  };
  const auto is_file = [&](const std::string& cell) {
    return cell.ends_with(".png") && std::ranges::any_of(written.rows, [&](const Texts& row) {
             return std::ranges::count(row, cell) > 0;
           });
  };
  const auto [table, names, headings] = read_named_table(
      written.text, "t", {.columns = written.columns, .is_file = is_file, .is_value = is_value});
  std::vector<Texts> rows;
  for (const Table::Row& row : table.rows) {
    if (row.cells.size() > names.size()) fail("too many cells");
    Texts& own = rows.emplace_back(written.names.size());
    for (std::size_t c = 0; c < row.cells.size(); ++c) {
      if (names[c] == "_") continue;
      const auto column =
          static_cast<std::size_t>(std::ranges::find(written.names, names[c]) - written.names.begin());
      if (column == own.size()) fail("no such predicate");
      if (!was_written(column, row.cells[c]) && !to_number(row.cells[c])) fail("not a value");
      own[column] = row.cells[c];
    }
  }
  return rows;
}

TEST_CASE("random tables come back whole or are refused, and never lose a row") {
  constexpr int kTables = 20000;
  Random random(1);
  int refused = 0;
  for (int i = 0; i < kTables; ++i) {
    const RandomTable written(random);
    INFO("columns: ", written.columns, "\n", written.text);
    try {
      const bool same = read_back(written) == written.rows;
      CHECK(same);
    } catch (const Error&) {
      ++refused;
    }
  }
  CHECK(refused < kTables / 10);
}

TEST_CASE("a number with two readings is settled by its column, or left open") {
  const auto readings = [](const std::string& column) {
    const Table table = Table::parse("sep=;\n" + column, "t");
    return Notation(table, 0).numbers_in(table.rows[0].cells[0]);
  };
  using Numbers = std::vector<double>;
  CHECK(readings("1,250\n3,5") == Numbers{1.25});
  CHECK(readings("1,250\n0,125") == Numbers{1.25});
  CHECK(readings("1,250\n3.5") == Numbers{1250});
  CHECK(readings("1,250\n1,000,000") == Numbers{1250});
  CHECK(readings("1,250\n950") == Numbers{1250});
  CHECK(readings("1.250\n3,5") == Numbers{1250});
  CHECK(readings("1.250\n2.125") == Numbers{1.25});
  CHECK(readings("1,250\n2,125") == Numbers{1250, 1.25});
  CHECK(readings("1.234,5") == Numbers{1234.5});
  CHECK(readings("-1 234.5") == Numbers{-1234.5});
  CHECK(readings("1,2,3").empty());
}

}  // namespace
}  // namespace ndprop::test
