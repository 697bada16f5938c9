#pragma once
// What the networks read in an example, and the stable models that fit those readings best.
#include "engine/perception/perceiver.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "engine/search/most_probable.hpp"

namespace ndprop {

// One for each slot, family by family.
std::vector<Uncertain> readings_of(const Task& task, const Predictions& predictions, std::size_t example);

struct RankingRequest {
  Costs costs;       // if they are kept, only the cheapest models count
  std::size_t most;  // 0: all
  Stop stop;
  std::span<const int> world{};  // each slot's class, if that is known already
};
// As most_probable, for the task with an example's given facts.
Ranking most_probable_models(const Task& task, const std::vector<Atom>& given,
                             std::vector<Uncertain> readings, const RankingRequest& request);

// By example, each slot's class in the likeliest world that has a model; empty if there is none. The reasoner
// is for training, and its examples' labels are evidence.
std::vector<std::vector<int>> likeliest_worlds(Device& device, const Task& task, const WorldReasoner& exact,
                                               const InputDegrees& degrees);

// Whether a model has what the labels say, which are by group.
bool has_labels(const Task& task, const Model& model, std::span<const int> labels);

}  // namespace ndprop
