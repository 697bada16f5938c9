#pragma once
// Puts into words what went wrong in a training that ended without an error.
#include "datasets/tables/table.hpp"
#include "engine/perception/diagnosis.hpp"
#include "engine/perception/model_training.hpp"

namespace ndprop {

// Names the rows whose observations no world meets; empty if there are none. Throws if that is all of them.
std::string impossible_rows(const Table& table, const Dataset& data);

std::vector<std::string> training_warnings(const Task& task, const ReasonerSettings& reasoning,
                                           const ModelHistory& history, const Diagnosis& diagnosis,
                                           const Scores& scores);

}  // namespace ndprop
