#pragma once
// Draws solved boards.
#include "datasets/builtin/sudoku.hpp"

namespace ndprop {

struct SolvedBoard {
  const Board* board;
  Grid read, answer;  // the answer is empty if there is none
};

// A column a board: its images, what was read, and the answer with the overruled cells marked.
std::string sudoku_sheet(const std::vector<SolvedBoard>& boards, int block, const ImageSet& images);

}  // namespace ndprop
