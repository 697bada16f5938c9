#pragma once
// Examples for networks that feed a task: on the host, and on a device beside their reasoner.
#include <memory>

#include "engine/io/shared_bytes.hpp"
#include "engine/neural/network.hpp"
#include "engine/reasoner/chance_degrees.hpp"
#include "engine/reasoner/reasoner.hpp"

namespace ndprop {

struct NetworkInput {
  std::vector<int> items{};       // [example][input]: rows of what follows
  SharedBytes pixels{};           // [item][channel][y][x]
  std::vector<float> features{};  // [item][feature]
  std::vector<int> classes{};     // [item], where known, else -1; only ever used to report accuracy
};

struct Examples : Observations {
  std::vector<NetworkInput> inputs;  // by network, and so by the task's family
};

// A network's input, uploaded once. A host device reads the pixels where they are.
class DeviceInput {
 public:
  DeviceInput(Device& device, const NetworkInput& input);
  const std::uint8_t* pixels() const { return on_host_ ? on_host_.data() : uploaded_.data(); }

  Buffer<int> items;
  Buffer<float> features;

 private:
  SharedBytes on_host_;
  Buffer<std::uint8_t> uploaded_;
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
