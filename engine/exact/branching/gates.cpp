#include "engine/exact/branching/gates.hpp"

namespace ndprop::branching {

Gates::Gates(const Structure& structure, Work& work) : work_(work) {
  std::vector<Index> item_of;
  for (int variable = 0; variable < std::ssize(structure.variables); ++variable) {
    const auto [slot, outcomes] = structure.variables[variable];
    const Index own = item_of.emplace_back(size());
    if (slot == kNoSlot) {
      items_.push_back({.kind = Kind::decision, .is_worldly = false, .variable = variable});
    } else if (outcomes == 2) {
      items_.push_back({.kind = Kind::fact, .variable = variable});
    } else if (outcomes > 2) {
      items_.push_back({.kind = Kind::slot, .variable = variable, .outcomes = static_cast<Index>(outcomes)});
      items_.insert(items_.end(), outcomes, {.kind = Kind::outcome, .variable = variable, .slot = own});
    }
  }
  const auto test = [&](int variable, int outcome) {
    const int outcomes = structure.variables[variable].outcomes;
    if (outcomes == 1) return kAlways;
    return outcomes == 2 ? edge_of(item_of[variable]) + outcome : edge_of(item_of[variable] + 1 + outcome);
  };
  atoms_.work_out(
      structure, *this,
      {.test = test,
       .at_least = [this](const WeightBodies::Terms& terms, Weight bound) { return at_least(terms, bound); },
       .is_canonical = false});
  made_ = {};
  readers_ = Graph(size(), [&](const auto& add) {
    for (Index item = 0; item < size(); ++item) {
      if (items_[item].kind != Kind::gate) continue;
      add(index_of(items_[item].a), item);
      add(index_of(items_[item].b), item);
    }
  });
}

Gates::Edge Gates::both(Edge a, Edge b) {
  constexpr std::int64_t kNodesOfGate = 3;  // by its memory
  spend(1);
  if (a > b) std::swap(a, b);
  if (a == kAlways || a == b) return b;
  if (a == kNever || a == opposite(b)) return kNever;
  const auto [entry, added] = made_.try_emplace(std::uint64_t{a} << 32 | b, edge_of(size()));
  if (!added) return entry->second;
  work_.hold(kNodesOfGate);
  const bool is_worldly = items_[index_of(a)].is_worldly && items_[index_of(b)].is_worldly;
  items_.push_back({.kind = Kind::gate, .is_worldly = is_worldly, .a = a, .b = b});
  return entry->second;
}

Gates::Edge Gates::either_or_both(Edge base, Edge a, Edge b) {
  return opposite(both(opposite(base), opposite(both(a, b))));
}

// What is derived comes first. An input often serves just one body, as a row of a network's table does.
int Gates::level(Edge edge) const {
  constexpr int kAfterAllGates = 1 << 30;
  return static_cast<int>(index_of(edge)) + (items_[index_of(edge)].kind == Kind::gate ? 0 : kAfterAllGates);
}

// There is a gate for each term and each bound that the terms from there on may be asked to reach.
Gates::Edge Gates::at_least(const WeightBodies::Terms& terms, Weight bound) {
  std::vector<Weight> rest(terms.size() + 1);  // the most that those terms add
  for (std::size_t i = terms.size(); i > 0; --i) rest[i - 1] = rest[i] + terms[i - 1].second;
  const auto is_open = [&](std::size_t i, Weight own) { return own > 0 && own <= rest[i]; };
  std::vector<std::map<Weight, Edge>> reaches(terms.size() + 1);
  if (is_open(0, bound)) reaches[0][bound] = kNever;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    spend(std::ssize(reaches[i]));
    work_.hold(std::ssize(reaches[i]));
    for (const auto& [own, edge] : reaches[i])
      for (const Weight later : {own, own - terms[i].second})
        if (is_open(i + 1, later)) reaches[i + 1][later] = kNever;
  }
  const auto edge_for = [&](std::size_t i, Weight own) {
    return is_open(i, own) ? reaches[i].at(own) : own <= 0 ? kAlways : kNever;
  };
  for (std::size_t i = terms.size(); i > 0; --i) {
    const auto [literal, weight] = terms[i - 1];
    for (auto& [own, edge] : reaches[i - 1])
      edge = either_or_both(edge_for(i, own), literal, edge_for(i, own - weight));
    work_.hold(-std::ssize(reaches[i - 1]));
  }
  return edge_for(0, bound);
}

}  // namespace ndprop::branching
