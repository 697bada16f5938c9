#include "datasets/builtin/sudoku.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <functional>

namespace ndprop {
namespace {

// Plain backtracking on the most constrained cell, so that the boards owe nothing to our solver.
class Filler {
 public:
  Filler(Grid& grid, int block) : grid_(grid), block_(block), side_(block * block) {
    for (int cell = 0; cell < side_ * side_; ++cell)
      if (grid[cell] > 0) toggle(cell, grid[cell]);
  }

  // Calls `found` with the grid full, until it returns false.
  bool fill(const std::function<bool()>& found) {
    int best = -1;
    for (int cell = 0; cell < side_ * side_; ++cell)
      if (grid_[cell] == 0 && (best < 0 || std::popcount(taken(cell)) > std::popcount(taken(best))))
        best = cell;
    if (best < 0) return found();
    for (int value = 1; value <= side_; ++value) {
      if (taken(best) >> value & 1U) continue;
      toggle(best, grid_[best] = value);
      const bool more = fill(found);
      toggle(best, std::exchange(grid_[best], 0));
      if (!more) return false;
    }
    return true;
  }

 private:
  std::array<int, 3> units(int cell) const {
    return {cell / side_, 9 + cell % side_, 18 + cell / side_ / block_ * block_ + cell % side_ / block_};
  }
  unsigned taken(int cell) const {
    return used_[units(cell)[0]] | used_[units(cell)[1]] | used_[units(cell)[2]];
  }
  void toggle(int cell, int value) {
    for (const int unit : units(cell)) used_[unit] ^= 1U << value;
  }

  Grid& grid_;
  int block_, side_;
  std::array<unsigned, 27> used_{};
};

std::vector<int> shuffled_lines(int block, Random& random) {
  std::vector<int> lines;
  for (const int band : random.permutation(block))
    for (const int line : random.permutation(block)) lines.push_back(band * block + line);
  return lines;
}

// A 4×4 board is drawn again until it is unique, as in the paper. That would rarely succeed for
// 9×9, where clues are instead taken away for as long as the solution stays unique.
bool choose_clues(Board& board, int block, Random& random) {
  int blanks = block == 2 ? 16 - random.between(4, 12) : 81 - random.between(30, 40);
  board.clues = board.solution;
  for (const int cell : random.permutation(board.clues.size())) {
    if (blanks == 0) break;
    board.clues[cell] = 0;
    if (block == 2 || count_solutions(board.clues, block) == 1)
      --blanks;
    else
      board.clues[cell] = board.solution[cell];
  }
  return blanks == 0 && count_solutions(board.clues, block) == 1;
}

}  // namespace

int count_solutions(Grid clues, int block) {
  int count = 0;
  Filler(clues, block).fill([&] { return ++count < 2; });
  return count;
}

Grid random_grid(int block, bool one_pattern, Random& random) {
  const int side = block * block;
  Grid base(static_cast<std::size_t>(side) * side, 0), grid;
  if (one_pattern) {
    for (int cell = 0; cell < side * side; ++cell)
      base[cell] = (block * (cell / side % block) + cell / side / block + cell % side) % side + 1;
  } else {
    // For 4×4, one of all 288; for 9×9, the first completion of random diagonal blocks.
    for (int k = 0; k < block && block > 2; ++k) {
      const std::vector<int> values = random.permutation(side);
      for (int i = 0; i < side; ++i)
        base[(k * block + i / block) * side + k * block + i % block] = values[i] + 1;
    }
    // Relabelling follows, so the first row may be fixed; 12 grids are left.
    if (block == 2) std::iota(base.begin(), base.begin() + side, 1);
    int skip = block == 2 ? random.below(12) : 0;
    Grid partial = base;
    Filler(partial, block).fill([&] {
      base = partial;
      return skip-- > 0;
    });
  }
  const std::vector<int> rows = shuffled_lines(block, random), columns = shuffled_lines(block, random),
                         values = random.permutation(side);
  for (const int row : rows)
    for (const int column : columns) grid.push_back(values[base[row * side + column] - 1] + 1);
  return grid;
}

std::vector<Board> random_boards(int count, int block, bool one_pattern, const ImageSet& images,
                                 Random& random) {
  std::vector<std::vector<int>> by_digit(block * block + 1);
  for (int i = 0; i < static_cast<int>(images.size()); ++i)
    if (const std::size_t digit = std::stoul(images.labels[i]); digit < by_digit.size())
      by_digit[digit].push_back(i);
  if (std::ranges::any_of(by_digit, &std::vector<int>::empty))
    fail("the images do not have every digit from 0 to ", block * block);
  std::vector<Board> boards(count);
  for (Board& board : boards) {
    do board.solution = random_grid(block, one_pattern, random);
    while (!choose_clues(board, block, random));
    for (const int clue : board.clues)
      board.images.push_back(by_digit[clue][random.below(by_digit[clue].size())]);
  }
  return boards;
}

}  // namespace ndprop
