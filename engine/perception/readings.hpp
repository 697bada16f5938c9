#pragma once
// What the networks read in an example, and the stable models that fit those readings best.
#include "engine/perception/perceiver.hpp"
#include "engine/search/most_probable.hpp"

namespace ndprop {

// One for each slot, family by family.
std::vector<Uncertain> readings_of(const Task& task, const Predictions& predictions, std::size_t example);

// As most_probable, for the task with the example's given facts. With Costs::kept, only among the cheapest.
Ranking most_probable_models(const Task& task, const Observations& observations, std::size_t example,
                             const std::vector<Uncertain>& readings, Costs costs, std::size_t most,
                             const Stop& stop);

// Whether a model has what the labels say, which are by group.
bool has_labels(const Task& task, const Model& model, std::span<const int> labels);

}  // namespace ndprop
