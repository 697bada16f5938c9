#include "engine/reasoner/world_counts.hpp"

#include <cmath>

#include "engine/reasoner/world_drawer.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "engine/search/search.hpp"

namespace ndprop {
namespace {

// As DrawWorlds lays them out, for one example.
std::vector<Word> drawn_on_host(const Task& task, const WorldDrawer& drawer, int worlds, Random& random) {
  const std::size_t words = worlds / kWorldsInWord;
  std::size_t rows = 0;
  for (const Family& family : task.families) rows += family.classes.size() * family.slots.size();
  std::vector<Word> bits(rows * words);
  for (int world = 0; world < worlds; ++world) {
    const std::vector<int> outcomes = drawer.draw(random);
    auto outcome = outcomes.begin();
    std::size_t first_row = 0;
    for (const Family& family : task.families) {
      const std::size_t slots = family.slots.size();
      for (std::size_t slot = 0; slot < slots; ++slot)
        bits[(first_row + *outcome++ * slots + slot) * words + world / kWorldsInWord] |=
            Word{1} << world % kWorldsInWord;
      first_row += family.classes.size() * slots;
    }
  }
  return bits;
}

// The reasoner's one example is run again and again, with new keys. The device draws the worlds, unless they
// are narrowed.
void count_in_parallel(Device& device, const Task& task, const Slice& program,
                       const std::vector<std::vector<double>>& degrees, const WorldDrawer& drawer,
                       const SampleSize& size, WorldCounts& counts) {
  constexpr std::int64_t kDefaultWorlds = 1 << 20, kDefaultOnHost = 1 << 17, kWorldsAtOnce = 1 << 13;
  const bool is_narrowed = drawer.log_share() < 0;
  const std::int64_t wanted = size.worlds > 0 ? size.worlds : is_narrowed ? kDefaultOnHost : kDefaultWorlds;
  Random random(size.seed);
  const Observations one{
      .settings = {{}}, .setting = {0}, .labels = std::vector(task.groups.size(), kUnobserved)};
  const std::vector<Slice> programs{program};
  const WorldReasoner reasoner(device, WorldPlans::sampled({task, one, programs, Purpose::answering}),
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
    const Pass pass{.tape = tape, .batch = batches[0], .inputs = inputs, .key = subkey(size.seed, round)};
    const auto own = is_narrowed
                         ? Buffer<Word>(device, drawn_on_host(task, drawer, reasoner.samples(), random))
                         : Buffer<Word>();
    const std::vector<float> shares =
        tape.read(is_narrowed ? reasoner.outputs_in(pass, own.data()) : reasoner.outputs(pass));
    const double with_model = std::round((1 - double{shares.back()}) * reasoner.samples());
    counts.drawn += reasoner.samples();
    counts.with_model += with_model;
    for (std::size_t g = 0; g < task.groups.size(); ++g)
      counts.in_some[g] += std::round(shares[g] * with_model);
  }
  counts.in_all = counts.in_some;
}

Program in_world(const Slice& program, const std::vector<int>& outcomes) {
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

void count_by_search(const Task& task, const Slice& program, const WorldDrawer& drawer,
                     const SampleSize& size, WorldCounts& counts) {
  constexpr std::int64_t kDefaultWorlds = 1 << 12;
  const std::int64_t wanted = size.worlds > 0 ? size.worlds : kDefaultWorlds;
  Random random(size.seed);
  counts.drawn = static_cast<double>(wanted);
  for (std::int64_t i = 0; i < wanted; ++i) {
    const std::vector<bool> seen =
        literals_in_some_model(in_world(program, drawer.draw(random)), program, size.stop);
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
  constexpr double kShareOfUnlikelyEvidence = 0.05;
  WorldDrawer drawer(degrees);
  const auto count = [&] {
    WorldCounts counts{.log_share = drawer.log_share(),
                       .in_all = std::vector<double>(task.groups.size()),
                       .in_some = std::vector<double>(task.groups.size())};
    try {
      count_in_parallel(device, task, program, degrees, drawer, size, counts);
    } catch (const Unsuited&) {
      count_by_search(task, program, drawer, size, counts);
    }
    return counts;
  };
  WorldCounts of_all = count();
  if (of_all.with_model >= kShareOfUnlikelyEvidence * of_all.drawn) return of_all;
  drawer.narrow(task, program, size.stop);
  // It must gain more than the fewer worlds that the host draws would lose.
  return std::isfinite(drawer.log_share()) && drawer.log_share() < -std::log(8) ? count() : of_all;
}

}  // namespace ndprop
