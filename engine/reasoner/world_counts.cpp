#include "engine/reasoner/world_counts.hpp"

#include <cmath>

#include "engine/random.hpp"
#include "engine/reasoner/sampled_reasoner.hpp"
#include "engine/search/search.hpp"

namespace ndprop {
namespace {

// The reasoner's one example is run again and again, with new keys.
void count_in_parallel(Device& device, const Task& task, const Slice& program,
                       const std::vector<std::vector<double>>& degrees, const SampleSize& size,
                       WorldCounts& counts) {
  constexpr std::int64_t kDefaultWorlds = 1 << 20, kWorldsAtOnce = 1 << 13;
  const std::int64_t wanted = size.worlds > 0 ? size.worlds : kDefaultWorlds;
  const Observations one{
      .settings = {{}}, .setting = {0}, .labels = std::vector(task.groups.size(), kUnobserved)};
  const std::vector<Slice> programs{program};
  const SampledReasoner reasoner(device, {task, one, programs, Purpose::answering},
                                 static_cast<int>(std::min(wanted, kWorldsAtOnce)));
  const Batches batches(reasoner.layout().plans, 1);
  std::vector<Buffer<float>> scores;
  std::vector<Tensor> inputs;
  std::size_t first_slot = 0;
  for (const Family& family : task.families) {
    std::vector<float> values;
    for (std::size_t c = 0; c < family.classes.size(); ++c)
      for (std::size_t slot = 0; slot < family.slots.size(); ++slot)
        values.push_back(static_cast<float>(degrees[first_slot + slot][c]));
    first_slot += family.slots.size();
    inputs.push_back({scores.emplace_back(device, values).data(), nullptr,
                      static_cast<int>(family.classes.size()), static_cast<int>(family.slots.size())});
  }
  Tape tape(device);
  const NoGrad guard(tape);
  for (std::uint32_t round = 0; counts.drawn < static_cast<double>(wanted); ++round) {
    if (size.stop()) throw Stopped{};
    tape.reset();
    const std::vector<float> shares = tape.read(reasoner.outputs(
        {.tape = tape, .batch = batches[0], .inputs = inputs, .key = subkey(size.seed, round)}));
    const double with_model = std::round((1 - double{shares.back()}) * reasoner.samples());
    counts.drawn += reasoner.samples();
    counts.with_model += with_model;
    for (std::size_t g = 0; g < task.groups.size(); ++g)
      counts.in_some[g] += std::round(shares[g] * with_model);
  }
  counts.in_all = counts.in_some;
}

Program in_random_world(const Slice& program, const std::vector<std::vector<double>>& degrees,
                        Random& random) {
  std::vector<int> outcomes;
  for (const std::vector<double>& slot : degrees) {
    int outcome = 0;
    double rest = random.real() - slot[0];
    while (rest >= 0 && outcome + 1 < std::ssize(slot)) rest -= slot[++outcome];
    outcomes.push_back(outcome);
  }
  Program world = program.rules;
  for (Atom atom = 0; atom < world.atoms; ++atom)
    if (const Slice::Input input = program.inputs[atom];
        input.slot != kNoSlot && outcomes[input.slot] == input.outcome)
      world.add_normal(atom, {});
  return world;
}

// Which of the outputs' literals hold in some model: it asks for a model that shows something new, until
// there is none. Empty if the world has no model.
std::vector<bool> literals_in_some_model(Program world, const Slice& program, const Stop& stop) {
  std::vector<bool> seen;
  for (;;) {
    Search search(world);
    const Found found = search.next(stop);
    if (found == Found::stopped) throw Stopped{};
    if (found == Found::nothing) return seen;
    seen.resize(2 * std::size_t{world.atoms});
    std::vector<Literal> as_always;
    for (const auto& [task_atom, output] : program.outputs) {
      const Literal literal = search.model()[output.atom] ? positive(output.atom) : negative(output.atom);
      seen[literal] = true;
      if (!seen[negate(literal)]) as_always.push_back(literal);
    }
    world.add_constraint(as_always);
  }
}

void count_by_search(const Task& task, const Slice& program, const std::vector<std::vector<double>>& degrees,
                     const SampleSize& size, WorldCounts& counts) {
  constexpr std::int64_t kDefaultWorlds = 1 << 12;
  const std::int64_t wanted = size.worlds > 0 ? size.worlds : kDefaultWorlds;
  Random random(size.seed);
  counts.drawn = static_cast<double>(wanted);
  for (std::int64_t i = 0; i < wanted; ++i) {
    const std::vector<bool> seen =
        literals_in_some_model(in_random_world(program, degrees, random), program, size.stop);
    if (seen.empty()) continue;
    ++counts.with_model;
    for (std::size_t g = 0; g < task.groups.size(); ++g) {
      const auto output = program.outputs.find(task.groups[g].atoms[0]);
      if (output == program.outputs.end()) continue;
      counts.in_some[g] += seen[positive(output->second.atom)] ? 1 : 0;
      counts.in_all[g] += seen[negative(output->second.atom)] ? 0 : 1;
    }
  }
}

}  // namespace

WorldCounts count_in_samples(Device& device, const Task& task, const Slice& program,
                             const std::vector<std::vector<double>>& degrees, const SampleSize& size) {
  WorldCounts counts{.in_all = std::vector<double>(task.groups.size()),
                     .in_some = std::vector<double>(task.groups.size())};
  try {
    count_in_parallel(device, task, program, degrees, size, counts);
  } catch (const NotSampleable&) {
    count_by_search(task, program, degrees, size, counts);
  }
  return counts;
}

}  // namespace ndprop
