#include "engine/task/any_world.hpp"

#include "engine/search/search.hpp"
#include "engine/task/cheapest_only.hpp"

namespace ndprop {
namespace {

Found search_briefly(Search& search, double seconds, const Stop& stop) {
  const Found found = search.next({.seconds = seconds, .interrupted = stop.interrupted, .asked = stop.asked});
  if (found == Found::stopped && stop()) throw Stopped{};
  return found;
}

}  // namespace

bool fits_no_world(const Task& task, const Slice& slice, std::span<const Literal> observed,
                   const Stop& stop) {
  constexpr double kSeconds = 0.2;
  const Program program = over_all_worlds(slice.rules, slice.slots(task), observed);
  Search search(program, Goal::any);
  return search_briefly(search, kSeconds, stop) == Found::nothing;
}

std::optional<std::pair<Atom, Atom>> values_that_overlap(const Task& task, const Slice& slice,
                                                         const Stop& stop) {
  constexpr double kSeconds = 0.02;
  constexpr std::size_t kMostLiterals = 200'000;  // beyond which only starting the search takes longer
  std::size_t literals = 0;
  for (std::uint32_t r = 0; r < slice.rules.rule_count(); ++r) literals += slice.rules.rule(r).body.size();
  if (literals > kMostLiterals) return std::nullopt;
  Program program = over_all_worlds(slice.rules, slice.slots(task), {});
  const Atom overlap = program.add_atom();
  program.assumptions = {positive(overlap)};
  for (const Group& group : task.groups) {
    std::vector<Literal> values;
    for (const Atom atom : group.atoms)
      if (slice.outputs.contains(atom)) values.push_back(positive(slice.outputs.at(atom).atom));
    const std::vector<Weight> ones(values.size(), 1);
    program.add({.head = {&overlap, 1}, .body = values, .weighted = true, .weights = ones, .bound = 2});
  }
  Search search(program, Goal::any);
  if (search_briefly(search, kSeconds, stop) != Found::model) return std::nullopt;
  for (const Group& group : task.groups) {
    std::vector<Atom> held = group.atoms;
    std::erase_if(held, [&](Atom atom) {
      return !slice.outputs.contains(atom) || !search.model()[slice.outputs.at(atom).atom];
    });
    if (held.size() > 1) return std::pair(held[0], held[1]);
  }
  return std::nullopt;
}

}  // namespace ndprop
