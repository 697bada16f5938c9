#include "engine/training/epoch.hpp"

#include <cmath>

#include "engine/plan/batches.hpp"
#include "engine/random.hpp"

namespace ndprop {

Epoch::Epoch(Parameters& parameters, const Schedule& schedule, const Peers& peers, int number,
             std::size_t examples)
    : parameters_(parameters),
      schedule_(schedule),
      peers_(peers),
      number_(number),
      examples_(examples),
      losses_(Buffer<float>::zeros(parameters.device(), std::min<std::size_t>(schedule.batch, examples))) {
  Random random(schedule.seed, number + 1);
  key_ = random.key();
  groups_ = cut_into_groups(random.permutation(examples), schedule.batch);
  for (std::vector<int>& group : groups_)
    group = {group.data() + group.size() * peers.rank / peers.count,
             group.data() + group.size() * (peers.rank + 1) / peers.count};
}

float Epoch::share(std::size_t step) const {
  return 1.0F /
         static_cast<float>(std::min<std::size_t>(schedule_.batch, examples_ - step * schedule_.batch));
}

void Epoch::sum_over_peers(Buffer<float>& values) const {
  if (peers_.count == 1) return;
  std::vector<float> own = values.read();
  peers_.sum(own);
  values.write(own);
}

float Epoch::rate(std::size_t step) const {
  const double progress =
      (number_ + static_cast<double>(step) / static_cast<double>(groups_.size())) / schedule_.epochs;
  return schedule_.one_cycle ? one_cycle_rate(schedule_.rate, progress) : schedule_.rate;
}

void Epoch::update(std::size_t step, GradientParts parts) {
  if (!has_peers()) return parameters_.adam_step(rate(step), parts);
  Buffer<float>& grads = parameters_.grads;
  if (parts.count > 0)
    parameters_.device().run(
        AddRows{parts.count, static_cast<int>(grads.size()), parts.pitch, parts.values, grads.data()});
  sum_over_peers(grads);
  parameters_.adam_step(rate(step));
}

double Epoch::finish() {
  sum_over_peers(losses_);
  double sum = 0;
  for (const float loss : losses_.read()) sum += loss;
  std::string broken = std::isfinite(sum) ? "" : "the loss";
  const std::vector<float> values = parameters_.values.read();
  auto value = values.begin();
  for (const ParameterSpec& spec : parameters_.specs()) {
    const auto end = value + spec.size();
    if (!std::all_of(value, end, [](float x) { return std::isfinite(x); })) {
      broken += (broken.empty() ? "the weight " : " and the weight ") + spec.name;
      break;
    }
    value = end;
  }
  if (!broken.empty())
    fail("training diverged in epoch ", number_ + 1, ": ", broken,
         " became NaN or infinite. Lower the learning rate (now ", schedule_.rate,
         "), or scale numeric columns to about ±1. Nothing from this epoch was saved");
  return sum / static_cast<double>(examples_);
}

}  // namespace ndprop
