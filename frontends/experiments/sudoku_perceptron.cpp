#include "frontends/experiments/sudoku_perceptron.hpp"

namespace ndprop {

std::vector<Grid> perceptron_answers(Device& device, const EvidenceData& training, const EvidenceData& test,
                                     std::uint32_t seed) {
  constexpr int kCells = 16, kValues = 4, kWide = 128, kOutputs = kValues * kCells;
  std::vector<ParameterSpec> specs;
  Layer::declare(specs, "0", {kWide, Size{kCells} * (kValues + 1)});
  Layer::declare(specs, "1", {kWide, kWide});
  Layer::declare(specs, "2", {kOutputs, kWide});
  Parameters parameters(device, specs, seed);
  Program outputs;
  std::vector<Member> host_members;
  for (int i = 0; i < kOutputs; ++i)
    host_members.push_back({i % kCells, static_cast<int>(outputs.add_atom()) / kCells});
  const PlanSet plans(device, {compile(outputs)});
  const Buffer<Member> members(device, host_members);
  const Buffer<GroupWeights> weights(device,
                                     std::vector<GroupWeights>(kCells + 1, {.if_true = 1, .if_false = 0}));
  // The last layer's rows are [value][cell], so a softmax over the values sees a column for each cell.
  const auto forward = [](Tape& tape, const ParameterView& view, const EvidenceData& data,
                          const Batch& batch) {
    Tensor x = data.input(tape, batch);
    for (const char* name : {"0", "1", "2"})
      x = linear(tape, x, Layer::named(view, name), /*relu=*/name[0] != '2');
    const Tensor p = softmax(tape, {x.data, x.grad, kValues, kCells * x.columns});
    return Tensor{p.data, p.grad, 1, batch.cells};
  };
  const GroupTargets targets{.groups = kCells + 1,
                             .members = members.data(),
                             .weights = weights.data(),
                             .labels = training.labels.data()};
  const auto bind = [&](const ParameterView& view) -> Forward {
    return [&, view](const Shard& shard) {
      add_group_loss(shard.tape, shard.batch, targets, forward(shard.tape, view, training, shard.batch),
                     shard.loss);
    };
  };
  const Schedule schedule{.epochs = 30, .batch = 64, .rate = 1e-2F, .one_cycle = true, .seed = seed};
  train(parameters,
        {.layout = {plans, training.plan_of},
         .epoch_size = training.plan_of.size(),
         .bind = bind,
         .shard_unit = schedule.batch},
        schedule);

  const Size boards = std::ssize(test.plan_of);
  const Batches all(plans, static_cast<int>(boards));
  Tape tape(device);
  const std::vector<float> p = tape.read(forward(tape, parameters, test, all[0]));
  std::vector<Grid> answers(boards, Grid(kCells, 1));
  for (Size i = 0; i < std::ssize(p); ++i) {
    int& best = answers[i % boards][i / boards % kCells];
    if (p[i] > p[Size{best - 1} * kCells * boards + i % (kCells * boards)])
      best = static_cast<int>(i / boards / kCells) + 1;
  }
  return answers;
}

}  // namespace ndprop
