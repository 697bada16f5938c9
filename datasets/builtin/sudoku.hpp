#pragma once
// Random sudoku grids and boards.
#include "datasets/formats/mnist_files.hpp"
#include "engine/random.hpp"

namespace ndprop {

using Grid = std::vector<int>;  // row by row; 0 is blank

struct Board {
  Grid solution, clues;
  std::vector<int> images;  // of each cell's clue, a 0 for a blank
};

// `block` is 2 or 3. With `one_pattern`, only the shuffles of one grid: 96 of the 288 for 4×4.
Grid random_grid(int block, bool one_pattern, Random& random);

// 0, 1, or 2 for more.
int count_solutions(Grid clues, int block);

// Boards with one solution: 4 to 12 clues for 4×4, 30 to 40 for 9×9. Images are drawn from `images`.
std::vector<Board> random_boards(int count, int block, bool one_pattern, const ImageSet& images,
                                 Random& random);

}  // namespace ndprop
