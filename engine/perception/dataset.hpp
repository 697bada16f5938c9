#pragma once
// Examples for networks that feed a task: on the host, and on a device beside their reasoner.
#include <memory>

#include "engine/neural/network.hpp"
#include "engine/reasoner/chance_degrees.hpp"
#include "engine/reasoner/reasoner.hpp"

namespace ndprop {

struct NetworkInput {
  std::vector<int> items{};                                   // [example][input]: rows of what follows
  std::shared_ptr<const std::vector<std::uint8_t>> pixels{};  // [item][channel][y][x]
  std::vector<float> features{};                              // [item][feature]
  std::vector<int> classes{};  // [item], where known, else -1; only ever used to report accuracy
};

struct Examples : Observations {
  std::vector<NetworkInput> inputs;  // by network, and so by the task's family
};

// A network's input, uploaded once.
struct DeviceInput {
  DeviceInput(Device& device, const NetworkInput& input);

  Buffer<int> items;
  Buffer<std::uint8_t> pixels;
  Buffer<float> features;
};

// `task` and `examples` must outlive it.
struct Dataset {
  Dataset(Device& device, const Task& task, const Examples& examples, std::unique_ptr<Reasoner> reasoner);

  const Task& task;
  const Examples& examples;
  std::unique_ptr<Reasoner> reasoner;
  ChanceDegrees chances;
  std::vector<DeviceInput> inputs;  // by network
};

}  // namespace ndprop
