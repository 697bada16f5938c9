#include "engine/exact/formulas.hpp"

#include <algorithm>

namespace ndprop {

void Bodies::add(std::span<const Edge> conjunction) {
  if (std::ranges::find(conjunction, Algebra::kNever) != conjunction.end()) return;
  const auto first = std::ssize(keys_);
  for (const Edge edge : conjunction)
    if (edge != Algebra::kAlways) keys_.push_back(static_cast<Key>(algebra_.level(edge)) << 32 | edge);
  std::sort(keys_.begin() + first, keys_.end());
  ends_.push_back(keys_.size());
}

// Sorted bodies form a trie, in the variables' order. Taking out each common first literal makes equal
// subtrees the same diagram, so a rule with half a million ground instances costs a few hundred nodes.
Bodies::Edge Bodies::disjunction(Edge base) {
  std::vector<Body> bodies;
  for (std::size_t i = 0; i < ends_.size(); ++i)
    bodies.emplace_back(keys_.data() + (i > 0 ? ends_[i - 1] : 0), keys_.data() + ends_[i]);
  std::ranges::sort(bodies, std::ranges::lexicographical_compare);
  return bodies.empty() ? base : factor(bodies, 0, base);
}

// The bodies agree on their first `depth` literals, which are left out.
Bodies::Edge Bodies::factor(std::span<const Body> bodies, std::size_t depth, Edge base) {
  const Body first = bodies.front();
  const auto shared =
      static_cast<std::size_t>(std::ranges::mismatch(first, bodies.back()).in1 - first.begin());
  Edge result = Algebra::kAlways;
  if (shared < first.size()) {
    result = shared == depth ? base : Algebra::kNever;
    while (!bodies.empty()) {
      const Key key = bodies.back()[shared];
      const auto begin = std::ranges::partition_point(bodies, [&](Body body) { return body[shared] < key; });
      result = algebra_.either_or_both(result, static_cast<Edge>(key),
                                       factor({begin, bodies.end()}, shared + 1, Algebra::kNever));
      bodies = {bodies.begin(), begin};
    }
  }
  for (std::size_t i = shared; i > depth; --i)
    result = algebra_.either_or_both(i == depth + 1 ? base : Algebra::kNever, static_cast<Edge>(first[i - 1]),
                                     result);
  return result;
}

Algebra::Edge all_of_edges(Algebra& algebra, std::span<const Algebra::Edge> edges) {
  Bodies one(algebra);
  one.add(edges);
  return one.disjunction();
}

std::vector<WeightBodies::Step> WeightBodies::steps_for(const Terms& terms) const {
  std::vector<Step> steps;
  std::map<int, std::size_t> step_of_variable;
  for (const auto& [edge, weight] : terms) {
    const int level = diagrams_.level(edge), outcomes = diagrams_.outcomes(level);
    bool tests_one_variable = true;
    for (int outcome = 0; outcome < outcomes; ++outcome)
      tests_one_variable =
          tests_one_variable && diagrams_.level(diagrams_.child(edge, outcome)) == Diagrams::kBelowAll;
    if (!tests_one_variable) {
      steps.push_back({.level = level, .condition = edge, .weights = {0, weight}});
      continue;
    }
    const auto [entry, added] = step_of_variable.try_emplace(level, steps.size());
    if (added)
      steps.push_back(
          {.level = level, .condition = Diagrams::kAlways, .weights = std::vector<Weight>(outcomes)});
    for (int outcome = 0; outcome < outcomes; ++outcome)
      if (diagrams_.child(edge, outcome) == Diagrams::kAlways)
        steps[entry->second].weights[outcome] += weight;
  }
  std::ranges::stable_sort(steps, {}, &Step::level);
  Weight least = 0, most = 0;
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    step->least = least += std::ranges::min(step->weights);
    step->most = most += std::ranges::max(step->weights);
  }
  return steps;
}

WeightBodies::Interval WeightBodies::solve(std::span<Step> steps, Weight bound) {
  constexpr Weight kFar = Weight{1} << 62;
  constexpr std::int64_t kStepsForEntry = 8;  // so that the budget bounds the tables' memory too
  const Weight least = steps.empty() ? 0 : steps[0].least, most = steps.empty() ? 0 : steps[0].most;
  if (bound <= least) return {.low = -kFar, .high = least, .edge = Diagrams::kAlways};
  if (bound > most) return {.low = most + 1, .high = kFar, .edge = Diagrams::kNever};
  Step& step = steps[0];
  if (const auto found = step.known.lower_bound(bound);
      found != step.known.end() && found->second.low <= bound)
    return found->second;

  diagrams_.spend(kStepsForEntry);
  Interval result{.low = -kFar, .high = kFar, .edge = Diagrams::kNever};
  std::vector<Edge> children;
  children.reserve(step.weights.size());
  for (const Weight weight : step.weights) {
    const Interval rest = solve(steps.subspan(1), bound - weight);
    result.low = std::max(result.low, rest.low + weight);
    result.high = std::min(result.high, rest.high + weight);
    children.push_back(rest.edge);
  }
  // What reaches the bound without a literal reaches it with the literal too.
  result.edge = step.condition == Diagrams::kAlways
                    ? diagrams_.select(step.level, children)
                    : diagrams_.either_or_both(children[0], step.condition, children[1]);
  return step.known[result.high] = result;
}

WeightBodies::Edge WeightBodies::at_least(Terms terms, Weight bound) {
  constexpr std::size_t kMostSteps = 12'000;  // solve() recurses once for each
  for (const auto& [edge, weight] : terms) bound -= edge == Diagrams::kAlways ? weight : 0;
  std::erase_if(terms, [&](const auto& term) { return diagrams_.level(term.first) == Diagrams::kBelowAll; });
  const auto [table, added] = tables_.try_emplace(std::move(terms));
  if (added) {
    diagrams_.spend(std::ssize(table->first));
    table->second = steps_for(table->first);
  }
  if (table->second.size() > kMostSteps) throw OverBudget{.limit = OverBudget::Limit::depth};
  return solve(table->second, bound).edge;
}

}  // namespace ndprop
