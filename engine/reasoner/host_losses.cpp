#include "engine/reasoner/host_losses.hpp"

#include <algorithm>

namespace ndprop {
namespace {

// Examples of one plan go together, so that they fill vectors; and as many as a cache holds.
std::vector<std::vector<int>> batches_of(std::vector<int> examples, const Layout& layout) {
  constexpr int kRowsInBatch = 1 << 17, kFewest = 32, kMost = 512;
  int rows = 1;
  for (const Plan& plan : layout.plans.plans()) rows = std::max(rows, plan.rows);
  std::ranges::stable_sort(examples, {}, [&](int example) { return layout.plan_of[example]; });
  return cut_into_groups(examples, std::clamp(kRowsInBatch / rows, kFewest, kMost));
}

}  // namespace

HostPasses::HostPasses(Device& device, const Task& task, const Reasoner& reasoner,
                       const std::vector<int>& examples, const GruParameters* policy)
    : task_(task),
      reasoner_(reasoner),
      policy_(policy),
      batches_(reasoner.layout().plans, batches_of(examples, reasoner.layout()), reasoner.layout().plan_of),
      tape_(device) {
  for (std::size_t b = 0; b < batches_.size(); ++b)
    for (const Placement& place : batches_.placements(b))
      positions_.push_back(std::ranges::lower_bound(examples, place.example) - examples.begin());
}

void HostPasses::run(const InputDegrees& degrees, const Visit& visit) {
  const std::size_t* positions = positions_.data();
  for (std::size_t b = 0; b < batches_.size(); ++b) {
    tape_.reset();
    const std::span<const Placement> places = batches_.placements(b);
    std::vector<Tensor> inputs;
    for (std::size_t f = 0; f < task_.families.size(); ++f) {
      const std::size_t classes = task_.families[f].classes.size(), slots = task_.families[f].slots.size();
      std::vector<float> values(classes * slots * places.size());
      for (std::size_t i = 0; i < places.size(); ++i) {
        const float* own = degrees[f].data() + positions[i] * slots * classes;
        for (std::size_t slot = 0; slot < slots; ++slot)
          for (std::size_t c = 0; c < classes; ++c) values[(c * slots + slot) * places.size() + i] = *own++;
      }
      inputs.push_back(tape_.variable(static_cast<int>(classes), static_cast<int>(slots * places.size())));
      tape_.device().upload(inputs.back().data, values.data(), values.size() * sizeof(float));
    }
    visit({.tape = tape_, .batch = batches_[b], .inputs = inputs, .policy = policy_},
          {positions, places.size()});
    positions += places.size();
  }
}

std::vector<float> HostLosses::operator()(const InputDegrees& degrees) {
  std::vector<float> losses(size());
  run(degrees, [&](const Pass& pass, std::span<const std::size_t> positions) {
    const Tensor sums = pass.tape.zeroed(pass.tape.constant(1, pass.batch.example_count));
    reasoner().add_loss(pass, {.scale = 0, .values = sums.data});
    pass.tape.backward();
    const std::vector<float> values = pass.tape.read(sums);
    for (std::size_t i = 0; i < positions.size(); ++i) losses[positions[i]] = values[i];
  });
  return losses;
}

}  // namespace ndprop
