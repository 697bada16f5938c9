#pragma once
// Covers conditions with pieces that compile. A piece is a set of variables, with all the conditions that
// read no others. It starts from a condition that no piece has yet, and takes in the variable that is most
// tied to it for as long as its circuit stays small. In a sudoku that finds the rows, the columns and the
// boxes.
#include "engine/exact/circuits.hpp"
#include "engine/piecewise/conditions.hpp"

namespace ndprop {

// Two roots for each piece: the worlds that can meet all its conditions, and those that can break one.
struct PieceRoots {
  SumCircuit::Ref kept, broken;
};

// Adds the pieces to `circuit`. Throws Stopped, or OverBudget if one condition is too large by itself.
std::vector<PieceRoots> add_pieces(SumCircuit& circuit, const Task& task, const Slice& slice,
                                   const Conditions& conditions, const Budget& budget);

}  // namespace ndprop
