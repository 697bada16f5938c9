#include "engine/training/shards.hpp"

#include "engine/training/step_feed.hpp"

namespace ndprop {
namespace {

constexpr int kLineFloats = 16, kMostShards = 64;

int divided_up(int count, int size) { return (count + size - 1) / size; }

int shard_size(const Device& device, int batch, int unit) {
  const int size = divided_up(batch, unit * kMostShards) * unit;
  return device.is_host() && batch >= 2 * size ? size : batch;
}

}  // namespace

Shards::Shards(Parameters& parameters, const Bind& bind, int batch, int unit)
    : parameters_(parameters),
      size_(shard_size(parameters.device(), batch, unit)),
      count_(divided_up(batch, size_)),
      pitch_((static_cast<Size>(parameters.grads.size()) / kLineFloats + 1) * kLineFloats),
      tapes_(parameters.device(), count_) {
  if (count_ > 1) grads_ = Buffer<float>(parameters.device(), pitch_ * count_);
  for (int shard = 0; shard < count_; ++shard) forwards_.push_back(bind({parameters, gradients_of(shard)}));
}

float* Shards::gradients_of(int shard) const {
  return count_ > 1 ? grads_.data() + shard * pitch_ : parameters_.grads.data();
}

void Shards::both_passes(int shard, const Shard& work) const {
  work.tape.reset();
  forwards_[shard](work);
  work.tape.backward();
}

// The first step runs directly, and takes all the memory that the others need. The second is recorded.
std::size_t Shards::replay(Epoch& epoch, const Batches& batches, const Around& around) {
  constexpr std::size_t kFewestSteps = 3;
  std::size_t steps = StepFeed::steps_alike(batches);
  if (steps > 0 && epoch.share(steps - 1) != epoch.share(0)) --steps;  // a peer's share of it is smaller
  if (steps < kFewestSteps) return 0;
  std::vector<AdamRates> rates;
  for (std::size_t step = 0; step < steps; ++step)
    rates.push_back(Parameters::adam_rates(epoch.rate(step), parameters_.steps + std::ssize(rates) + 1));
  Device& device = parameters_.device();
  const StepFeed feed(device, batches, rates);
  AdamStep update = parameters_.adam_update();
  update.stored_rates = feed.rates();
  std::function<void()> launch = [&] {
    Tape& tape = tapes_[0];
    tape.run(feed.advance());
    both_passes(
        0,
        {.batch = feed.batch(), .tape = tape, .key = epoch.key(), .loss = {epoch.share(0), epoch.losses()}});
    if (!epoch.has_peers()) tape.run(update);
  };
  for (std::size_t step = 0; step < steps; ++step) {
    if (step == 1) launch = device.record(launch);
    around(step, [&] {
      launch();
      if (epoch.has_peers())
        epoch.update(step);  // their gradients are summed on the host
      else
        ++parameters_.steps;
    });
  }
  return steps;
}

void Shards::train(Epoch& epoch, const Layout& layout, const std::vector<std::vector<int>>& groups,
                   const Around& around) {
  std::vector<std::vector<int>> pieces;
  std::vector<int> first{0};
  for (const std::vector<int>& group : groups) {
    for (std::vector<int>& piece : cut_into_groups(group, size_)) pieces.push_back(std::move(piece));
    first.push_back(static_cast<int>(pieces.size()));
  }
  const Batches batches(layout.plans, pieces, layout.plan_of);
  Device& device = parameters_.device();
  const int weights = static_cast<int>(parameters_.grads.size());
  std::size_t step = device.can_record() ? replay(epoch, batches, around) : 0;
  const Device::SideWork take_shard = [&](int shard, int thread) {
    Tape& tape = tapes_[thread];
    if (count_ > 1) tape.device().zero(gradients_of(shard), weights * sizeof(float));
    const LossSink loss{.scale = epoch.share(step), .values = epoch.losses() + Size{shard} * size_};
    both_passes(shard,
                {.batch = batches[first[step] + shard], .tape = tape, .key = epoch.key(), .loss = loss});
  };
  const std::function<void()> run_step = [&] {
    const int count = first[step + 1] - first[step];
    device.side_by_side(count, take_shard);
    epoch.update(step, count_ > 1 ? GradientParts{count, pitch_, grads_.data()} : GradientParts{});
  };
  for (; step < groups.size(); ++step) around(step, run_step);
}

}  // namespace ndprop
