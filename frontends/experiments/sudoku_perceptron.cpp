#include "frontends/experiments/sudoku_perceptron.hpp"

namespace ndprop {

std::vector<Grid> perceptron_answers(Device& device, const EvidenceData& train, const EvidenceData& test,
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
  const Buffer<GroupWeights> weights(device, std::vector<GroupWeights>(kCells + 1, {1, 0}));
  Tape tape(device);
  const auto forward = [&](const EvidenceData& data, const Batch& batch) {
    tape.reset();
    Tensor x = data.input(tape, batch);
    for (const char* name : {"0", "1", "2"})
      x = linear(tape, x, Layer::named(parameters, name), name[0] != '2');
    return softmax(tape, {x.data, x.grad, kValues, kCells * x.lanes});
  };
  const Schedule schedule{30, 64, 1e-2F, true, seed};
  const Peers alone;
  for (int number = 0; number < schedule.epochs; ++number) {
    Epoch epoch(parameters, schedule, alone, number, train.plan_of.size());
    const Batches batches(plans, epoch.groups(), train.plan_of);
    for (std::size_t step = 0; step < batches.size(); ++step) {
      const Tensor p = forward(train, batches[step]);
      tape.record(GroupLoss{batches[step], kCells + 1, members.data(), weights.data(), train.labels.data(),
                            epoch.share(step), p.data, epoch.losses(), p.grad});
      tape.backward();
      epoch.update(step);
    }
  }
  const Size boards = std::ssize(test.plan_of);
  const Batches all(plans, static_cast<int>(boards));
  const std::vector<float> p = download(device, forward(test, all[0]).data, kOutputs * boards);
  std::vector<Grid> answers(boards, Grid(kCells, 1));
  for (Size i = 0; i < std::ssize(p); ++i) {
    int& best = answers[i % boards][i / boards % kCells];
    if (p[i] > p[Size{best - 1} * kCells * boards + i % (kCells * boards)])
      best = static_cast<int>(i / boards / kCells) + 1;
  }
  return answers;
}

}  // namespace ndprop
