#include "engine/perception/dataset.hpp"

namespace ndprop {

DeviceInput::DeviceInput(Device& device, const NetworkInput& input)
    : items(device, input.items), features(device, input.features) {
  if (device.is_host()) {
    on_host_ = input.pixels;
  } else if (input.pixels) {
    uploaded_ = Buffer<std::uint8_t>(device, input.pixels.size());
    uploaded_.write(input.pixels.span());
  }
}

Dataset::Dataset(Device& device, const Task& task, const Examples& examples,
                 std::unique_ptr<Reasoner> reasoner)
    : task(task), examples(examples), reasoner(std::move(reasoner)), chances(device, task) {
  for (const NetworkInput& input : examples.inputs) inputs.emplace_back(device, input);
}

}  // namespace ndprop
