#pragma once
// Models as files. docs/formats.md describes them.
#include "engine/neural/storage.hpp"
#include "engine/perception/perceiver.hpp"

namespace ndprop {

// With the networks and how they reason, all that is needed to run a model.
struct ModelDescription {
  std::string program, columns;
  std::string conventions{};  // how its data were read; empty before format 4
  bool has_chances = false;   // the program has `::`
};

TensorFile store_model(Perceiver& perceiver, const ModelDescription& description);
ModelDescription describe_model(const TensorFile& file);
ReasonerSettings stored_reasoning(const TensorFile& file);

std::vector<NetworkSpec> stored_networks(const TensorFile& file);
// The stored network that does the job of `wanted`. Throws if the file lacks it, or has it with other
// classes.
NetworkSpec stored_network_for(const TensorFile& file, const NetworkSpec& wanted);

// `networks` are from stored_network_for.
std::unique_ptr<Perceiver> load_model(Device& device, const TensorFile& file,
                                      const std::vector<NetworkSpec>& networks,
                                      const std::vector<LearntProbability>& learnt = {});

}  // namespace ndprop
