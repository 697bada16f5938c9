#include "datasets/builtin/mnist_tasks.hpp"

#include <array>
#include <filesystem>
#include <set>
#include <utility>

#include "datasets/builtin/sudoku.hpp"
#include "datasets/formats/images.hpp"
#include "engine/task/terms.hpp"
#include "kernels/ops/inputs.hpp"

namespace ndprop {
namespace {

using Row = std::vector<std::string>;

constexpr int kFewDigits = 16;

std::string numbered(const char* predicate, int count, const char* rest = ",_) ") {
  std::string columns;
  for (int i = 0; i < count; ++i) columns += concat(predicate, '(', i, rest);
  return columns;
}

void add_numbers(Dealer& dealer, Row& row, int digits) {
  int sum = 0;
  for (int number = 0; number < 2; ++number) {
    int value = 0;
    for (int i = 0; i < digits; ++i) value = 10 * value + dealer.deal(row);
    sum += value;
  }
  row.push_back(std::to_string(sum));
}

// Deals four images, then adds result(first, second) for both rows and both columns.
template <class Result>
void fill_grid(Dealer& dealer, Row& row, const Result& result) {
  std::array<int, 4> cells{};
  for (int& cell : cells) cell = dealer.deal(row);
  for (const auto& [a, b] : {std::pair(0, 1), {2, 3}, {0, 2}, {1, 3}})
    row.push_back(std::to_string(result(cells[a], cells[b])));
}

void fill_apply(Dealer& dealer, Row& row) {
  std::array<int, 3> numbers{};
  for (int& number : numbers) number = dealer.random().between(0, 10);
  row.push_back(concat(numbers[0], ',', numbers[1], ',', numbers[2]));
  const auto apply = [](int a, int op, int b) { return op == 0 ? a + b : op == 1 ? a - b : a * b; };
  fill_grid(dealer, row, [&](int first, int second) {
    return apply(apply(numbers[0], first, numbers[1]), second, numbers[2]);
  });
}

// Three in four examples are positive, as in NeurASP's data.
void fill_member(Dealer& dealer, Row& row, int images) {
  std::vector<int> present, absent = first_integers(10);
  for (int i = 0; i < images; ++i) {
    present.push_back(dealer.deal(row));
    std::erase(absent, present.back());
  }
  const bool member = dealer.random().chance(0.75);
  const std::vector<int>& pool = member ? present : absent;
  const int digit = pool[dealer.random().below(pool.size())];
  row.push_back(std::to_string(digit));
  row.push_back(concat(digit, ',', member ? 1 : 0));
}

void fill_long_addition(Dealer& dealer, Row& row, int digits) {
  int carry = 0;
  for (int place = 0; place < digits; ++place) {
    carry += dealer.deal(row);
    carry += dealer.deal(row);
    row.push_back(std::to_string(carry % 10));
    carry /= 10;
  }
  row.push_back(std::to_string(carry));
}

void fill_sum(Dealer& dealer, Row& row, int digits) {
  int sum = 0;
  for (int i = 0; i < digits; ++i) sum += dealer.deal(row);
  row.push_back(std::to_string(sum));
}

std::string grid_columns(const char* predicate, int side) {
  std::string columns;
  for (int cell = 0; cell < side * side; ++cell)
    columns += concat("image:", predicate, '(', cell / side, ',', cell % side, ",_) ");
  return columns;
}

// Half the grids are solved sudokus. The others are near misses, with one to three cells changed.
void fill_sudoku(Dealer& dealer, Row& row, int block) {
  const int side = block * block;
  Random& random = dealer.random();
  Grid grid = random_grid(block, /*one_pattern=*/false, random);
  const bool solved = random.chance(0.5);
  const std::vector<int> cells = random.permutation(grid.size());
  // Any two solved grids differ in at least four cells.
  for (const int cell : std::span(cells).first(solved ? 0 : random.between(1, 3)))
    grid[cell] = (grid[cell] + random.below(side - 1)) % side + 1;
  for (const int digit : grid) dealer.deal(row, digit);
  row.emplace_back(solved ? "true" : "false");
}

// Deals so many images, then adds what `label` makes of their classes.
template <class Label>
void fill_digits(Dealer& dealer, Row& row, int count, const Label& label) {
  std::vector<int> digits(count);
  for (int& digit : digits) digit = dealer.deal(row);
  row.push_back(label(digits));
}

void fill_parity(Dealer& dealer, Row& row, int bits) {
  int ones = 0;
  for (int i = 0; i < bits; ++i) {
    const int bit = static_cast<int>(dealer.random().below(2));
    dealer.deal(row, bit);
    ones += bit;
  }
  row.emplace_back(ones % 2 == 1 ? "true" : "false");
}

bool has_path(std::vector<int> walls, int side) {
  std::vector<std::pair<int, int>> open{{0, 0}};
  while (!open.empty()) {
    const auto [row, column] = open.back();
    open.pop_back();
    if (std::min(row, column) < 0 || std::max(row, column) >= side ||
        std::exchange(walls[row * side + column], 1) == 1)
      continue;
    if (row == side - 1 && column == side - 1) return true;
    open.insert(open.end(), {{row - 1, column}, {row, column - 1}, {row + 1, column}, {row, column + 1}});
  }
  return false;
}

// Half the mazes have a path. Both corners are open, so that no one cell gives the answer away.
void fill_maze(Dealer& dealer, Row& row, int side) {
  constexpr double kShareOfWalls = 0.3;
  const bool wanted = dealer.random().chance(0.5);
  std::vector<int> walls(static_cast<std::size_t>(side) * side);
  do {
    for (int& wall : walls) wall = dealer.random().chance(kShareOfWalls) ? 1 : 0;
    walls.front() = walls.back() = 0;
  } while (has_path(walls, side) != wanted);
  for (const int wall : walls) dealer.deal(row, wall);
  row.emplace_back(wanted ? "true" : "false");
}

ImageSet subset(const ImageSet& all, const std::vector<int>& indices) {
  std::vector<std::uint8_t> pixels;
  ImageSet set;
  for (const Size index : indices) {
    pixels.insert(pixels.end(), all.pixels.data() + index * kImagePixels,
                  all.pixels.data() + (index + 1) * kImagePixels);
    set.labels.push_back(all.labels[index]);
  }
  set.pixels = SharedBytes(std::move(pixels));
  return set;
}

}  // namespace

Dealer::Dealer(const ImageSet& images, Random& random) : random_(random) {
  for (const std::string& label : images.labels) {
    const std::optional<long long> number = to_integer(label);
    if (!number || !std::in_range<std::int16_t>(*number))
      fail("image ", labels_.size(), " has the label ", label, ", but the task needs small whole numbers");
    labels_.push_back(static_cast<int>(*number));
  }
}

int Dealer::deal(Row& row) {
  if (deck_.empty()) deck_ = random_.permutation(labels_.size());
  const int index = deck_.back();
  deck_.pop_back();
  row.push_back(std::to_string(index));
  return labels_[index];
}

void Dealer::deal(Row& row, int label) {
  std::vector<int>& deck = decks_by_label_[label];
  if (deck.empty()) {
    deck = random_.permutation(labels_.size());
    std::erase_if(deck, [&](int index) { return labels_[index] != label; });
  }
  if (deck.empty()) fail("the task needs images with the label ", label, ", and there are none");
  row.push_back(std::to_string(deck.back()));
  deck.pop_back();
}

Table BuiltInTask::generate(const ImageSet& images, int rows, Random& random) const {
  Dealer dealer(images, random);
  Table table{name, {}};
  for (int i = 0; i < rows; ++i) {
    table.rows.push_back({table.rows.size() + 1, {}});
    fill_row(dealer, table.rows.back().cells);
  }
  return table;
}

std::vector<std::string> built_in_task_names() {
  return {"addition", "addition2", "add2x2",     "apply2x2", "member3", "member5",   "long-addition",
          "sum",      "is-sudoku", "is-sudoku9", "path",     "parity",  "sum-mod10", "less"};
}

BuiltInTask built_in_task(const std::string& name, const TaskSize& size) {
  const int digits = size.digits, side = size.side;
  const std::string lines = numbered("row", 2) + numbered("col", 2);
  if (name == "addition" || name == "addition2") {
    const int width = name == "addition" ? 1 : 2;
    return {.name = name,
            .columns = numbered("image:digit", 2 * width) + "sum(_)",
            .train_size = 30000 / width,
            .test_size = width == 1 ? 5000 : 1000,
            .batch = 64 / width,
            .fill_row = [=](Dealer& dealer, Row& row) { add_numbers(dealer, row, width); }};
  }
  if (name == "add2x2")
    return {.name = name,
            .columns = numbered("image:digit", 4) + lines,
            .train_size = 50000,
            .fill_row = [](Dealer& dealer, Row& row) { fill_grid(dealer, row, std::plus{}); }};
  if (name == "apply2x2")
    return {.name = name,
            .columns = "fact:digits(_,_,_) " + numbered("image:op", 4) + lines,
            .operators = true,
            .fill_row = fill_apply};
  if (name == "member3" || name == "member5") {
    const int images = name == "member3" ? 3 : 5;
    return {.name = name,
            .columns = numbered("image:digit", images) + "fact:check(_) member(_,_)",
            .batch = 32,
            .balanced = false,
            .fill_row = [=](Dealer& dealer, Row& row) { fill_member(dealer, row, images); }};
  }
  if (name == "sum") {
    // A long sum says little of each digit. So images are dealt several times, and are not moved, since the
    // misreadings would drown that little.
    const bool is_long = digits > kFewDigits && !size.deals_once;
    return {.name = name,
            .columns = numbered("image:digit", digits) + "sum(_)",
            .constants = {concat("n=", digits)},
            .train_size = is_long ? 5000 : 60000 / digits,
            .test_size = is_long ? 1000 : 10000 / digits,
            .batch = is_long ? 8 : std::max(1, 128 / digits),
            .shift = is_long ? 0 : -1,
            .fill_row = [=](Dealer& dealer, Row& row) { fill_sum(dealer, row, digits); }};
  }
  if (name == "is-sudoku" || name == "is-sudoku9") {
    const int block = name == "is-sudoku" ? 2 : 3;
    return {.name = name,
            .columns = grid_columns("digit", block * block) + "sudoku",
            .train_size = block == 2 ? 10000 : 2000,
            .batch = block == 2 ? 16 : 8,
            .fill_row = [=](Dealer& dealer, Row& row) { fill_sudoku(dealer, row, block); }};
  }
  if (name == "parity") {
    constexpr int kBits = 8;
    return {.name = name,
            .columns = numbered("image:bit", kBits) + "odd",
            .batch = 32,
            .fill_row = [](Dealer& dealer, Row& row) { fill_parity(dealer, row, kBits); }};
  }
  if (name == "sum-mod10")
    return {.name = name,
            .columns = numbered("image:digit", 3) + "rest(_)",
            .train_size = 20000,
            .test_size = 3000,
            .fill_row = [](Dealer& dealer, Row& row) {
              fill_digits(dealer, row, 3, [](const auto& read) {
                return std::to_string((read[0] + read[1] + read[2]) % 10);
              });
            }};
  if (name == "less")
    return {.name = name,
            .columns = numbered("image:digit", 2) + "less",
            .train_size = 30000,
            .test_size = 5000,
            .fill_row = [](Dealer& dealer, Row& row) {
              fill_digits(dealer, row, 2,
                          [](const auto& read) { return read[0] < read[1] ? "true" : "false"; });
            }};
  if (name == "path")
    return {.name = name,
            .columns = grid_columns("cell", side) + "path",
            .constants = {concat("n=", side)},
            .train_size = 2000,
            .batch = 16,
            .fill_row = [=](Dealer& dealer, Row& row) { fill_maze(dealer, row, side); }};
  if (name != "long-addition") fail("there is no task named ", name);
  std::string columns;
  for (int place = 0; place < digits; ++place)
    columns += concat("image:digit(", place, ",0,_) image:digit(", place, ",1,_) sum(", place, ",_) ");
  return {.name = name,
          .columns = concat(columns, "sum(", digits, ",_)"),
          .constants = {concat("n=", digits)},
          .train_size = 30000 / digits,
          .test_size = 5000 / digits,
          .batch = std::max(1, 64 / digits),
          .fill_row = [=](Dealer& dealer, Row& row) { fill_long_addition(dealer, row, digits); }};
}

Split validation_split(const ImageSet& train) {
  const std::vector<int> all = first_integers(train.size());
  const auto cut = all.end() - std::ssize(all) / 6;
  return {subset(train, {all.begin(), cut}), subset(train, {cut, all.end()})};
}

Split read_operators(const std::string& folder, bool overlapping, const Limits& limits) {
  std::vector<std::uint8_t> pixels;
  ImageSet all;
  std::vector<int> train, test;
  std::set<std::string> seen;  // pixels
  int label = 0;
  for (const char* symbol : {"plus", "minus", "times"}) {
    std::error_code error;
    std::set<std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(concat(folder, "/hasy/", symbol), error))
      if (entry.path().extension() == ".png") files.insert(entry.path().string());
    if (files.size() < 5)
      fail("too few HASY images in ", folder, "/hasy/", symbol,
           ". Pass --data DIR, set NDPROP_DATA, or run ndprop-fetch hasy");
    int kept = 0;
    for (const std::string& file : files) {
      std::ranges::copy(read_picture(file, {}, limits), std::back_inserter(pixels));
      if (seen.emplace(pixels.end() - kImagePixels, pixels.end()).second)
        (++kept % 5 == 0 ? test : train).push_back(static_cast<int>(all.labels.size()));
      all.labels.push_back(std::to_string(label));
    }
    ++label;
  }
  all.pixels = SharedBytes(std::move(pixels));
  if (overlapping) return {all, all};
  Random(0).shuffle(train);  // so that a validation split has every class
  return {subset(all, train), subset(all, test)};
}

}  // namespace ndprop
