#pragma once
// A baseline for visual sudoku that uses no logic.
#include "datasets/builtin/sudoku.hpp"
#include "engine/perception/guided.hpp"

namespace ndprop {

// The paper's neural baseline on 4×4 boards: trains a perceptron from the predictions to each
// cell's digit, and returns its answers to the test boards.
std::vector<Grid> perceptron_answers(Device& device, const EvidenceData& training, const EvidenceData& test,
                                     std::uint32_t seed);

}  // namespace ndprop
