#include "engine/perception/dataset.hpp"

namespace ndprop {

DeviceInput::DeviceInput(Device& device, const NetworkInput& input)
    : items(device, input.items), features(device, input.features) {
  if (input.pixels) pixels = Buffer<std::uint8_t>(device, *input.pixels);
}

Dataset::Dataset(Device& device, const Task& task, const Examples& examples,
                 std::unique_ptr<Reasoner> reasoner)
    : task(task), examples(examples), reasoner(std::move(reasoner)), chances(device, task) {
  for (const NetworkInput& input : examples.inputs) inputs.emplace_back(device, input);
}

}  // namespace ndprop
