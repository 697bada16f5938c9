#include "engine/exact/circuits.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/plan/builder.hpp"
#include "engine/random.hpp"

namespace ndprop {

SumCircuit::Ref SumCircuit::add_inputs(int slot, int outcomes) {
  const Ref first = kFirstInput - static_cast<int>(inputs_.size());
  for (int outcome = 0; outcome < outcomes; ++outcome) inputs_.push_back({slot, outcome});
  return first;
}

SumCircuit::Ref SumCircuit::add_node(std::span<const Product> products) {
  products_.insert(products_.end(), products.begin(), products.end());
  starts_.push_back(static_cast<std::uint32_t>(products_.size()));
  return nodes() - 1;
}

SumCircuit::Ref SumCircuit::sum(std::span<const Product> products) {
  if (products.empty()) return kZero;
  if (products.size() == 1 && products[0].b == kOne) return products[0].a;
  if (products.size() == 1 && products[0].a == kOne) return products[0].b;
  return add_node(products);
}

void SumCircuit::join_roots() {
  Ref next_switch = add_inputs(kSwitches, static_cast<int>(roots.size()));
  std::vector<Product> products;
  for (const Ref root : roots) products.push_back({next_switch--, root});
  roots = {add_node(products)};
}

SumCircuit SumCircuit::part_for(std::span<const Ref> wanted) const {
  std::vector<bool> is_needed(nodes());
  const auto need = [&](Ref ref) {
    if (is_node(ref)) is_needed[ref] = true;
  };
  std::ranges::for_each(wanted, need);
  for (Ref node = nodes() - 1; node >= 0; --node) {
    for (const auto [a, b] : is_needed[node] ? products(node) : std::span<const Product>()) {
      need(a);
      need(b);
    }
  }
  SumCircuit part;
  part.inputs_ = inputs_;
  std::vector<Ref> renamed(nodes());
  const auto in_part = [&](Ref ref) { return is_node(ref) ? renamed[ref] : ref; };
  std::vector<Product> own;
  for (Ref node = 0; node < nodes(); ++node) {
    if (!is_needed[node]) continue;
    own.clear();
    for (const auto [a, b] : products(node)) own.push_back({in_part(a), in_part(b)});
    renamed[node] = part.add_node(own);
  }
  for (const Ref root : wanted) part.roots.push_back(in_part(root));
  return part;
}

SumCircuit SumCircuit::part_for_roots(std::span<const int> numbers) const {
  std::vector<Ref> wanted;
  for (const int number : numbers) wanted.push_back(roots[number]);
  return part_for(wanted);
}

std::vector<SumCircuit::Ref> SumCircuit::include(const SumCircuit& other) {
  std::map<int, int> outcomes;  // by slot
  for (const Slice::Input input : other.inputs_) ++outcomes[input.slot];
  for (const auto& [slot, count] : outcomes)
    if (!first_input_.contains(slot)) first_input_[slot] = add_inputs(slot, count);
  const auto here = [&, first_node = nodes()](Ref ref) {
    if (ref > kFirstInput) return is_node(ref) ? first_node + ref : ref;
    const Slice::Input input = other.inputs_[input_index(ref)];
    return first_input_[input.slot] - input.outcome;
  };
  std::vector<Product> own;
  for (Ref node = 0; node < other.nodes(); ++node) {
    own.clear();
    for (const auto [a, b] : other.products(node)) own.push_back({here(a), here(b)});
    add_node(own);
  }
  std::vector<Ref> included;
  std::ranges::transform(other.roots, std::back_inserter(included), here);
  return included;
}

Plan SumCircuit::plan() const {
  PlanBuilder builder(std::ssize(inputs_), std::ssize(roots));
  std::vector<PlanBuilder::Row> rows;
  const auto row_of = [&](Ref ref) {
    return is_node(ref) ? rows[ref] : ref == kOne ? builder.one() : PlanBuilder::input(input_index(ref));
  };
  for (Ref node = 0; node < nodes(); ++node) {
    std::vector<Term> terms;
    for (const auto [a, b] : products(node)) terms.push_back({row_of(a), row_of(b)});
    rows.push_back(builder.add_node(std::move(terms)));
  }
  for (int i = 0; i < std::ssize(roots); ++i) {
    std::vector<Term> terms;
    if (roots[i] != kZero) terms.push_back({row_of(roots[i]), builder.one()});
    builder.set_output(i, std::move(terms));
  }
  return std::move(builder).finish();
}

std::vector<double> SumCircuit::log_values(const std::vector<std::vector<double>>& degrees) const {
  std::vector<double> of_inputs, of_nodes, terms, of_roots;
  for (const auto [slot, outcome] : inputs_) of_inputs.push_back(std::log(degrees[slot][outcome]));
  const auto log_of = [&](Ref ref) {
    return is_node(ref)   ? of_nodes[ref]
           : ref == kOne  ? 0
           : ref == kZero ? -HUGE_VAL
                          : of_inputs[input_index(ref)];
  };
  for (Ref node = 0; node < nodes(); ++node) {
    terms.clear();
    for (const auto [a, b] : products(node)) terms.push_back(log_of(a) + log_of(b));
    const double largest = std::ranges::max(terms);
    double sum = 0;
    for (const double term : terms) sum += term == largest ? 1 : std::exp(term - largest);
    of_nodes.push_back(largest + std::log(sum));
  }
  for (const Ref root : roots) of_roots.push_back(log_of(root));
  return of_roots;
}

Question Question::of_all_outputs(const Slice& slice) {
  Question question;
  for (const auto& [task_atom, output] : slice.outputs) question.atoms.push_back(output.atom);
  return question;
}

// A vector of examples takes about as long through a circuit as one example does. A few observations are
// tried first, since making a circuit for all may cost as much as making one for each.
std::vector<SumCircuit> circuits_for_observations(std::size_t count, const MakeCircuit& make,
                                                  const Budget& budget) {
  constexpr std::size_t kLookedAt = 32, kTried = 3, kStride = 13;  // which goes round them all in leaps
  constexpr std::int64_t kFewEdges = 2000, kMostGrowth = 6;
  const std::vector<int> spread = spread_over(count, kLookedAt);
  std::map<int, SumCircuit> made;
  std::vector<int> tried;
  std::int64_t largest = 0, apart = 0;
  for (std::size_t i = 0; i < kLookedAt && tried.size() < kTried; ++i) {
    const std::size_t place = i * kStride % kLookedAt;
    if (place >= spread.size()) continue;
    const int observation = spread[place];
    const std::int64_t edges = (made[observation] = make({&observation, 1})).edges();
    if (edges < kFewEdges) continue;
    tried.push_back(observation);
    largest = std::max(largest, edges);
    apart += edges;
  }
  std::vector<SumCircuit> circuits;
  if (tried.size() > 1) try {
      if (4 * make(tried).edges() <= 3 * apart) circuits.push_back(make(first_integers(count)));
      if (!circuits.empty() && circuits[0].edges() <= kMostGrowth * largest) return circuits;
      circuits.clear();
    } catch (const OverBudget&) {
      circuits.clear();  // they may fit one by one
    }
  std::int64_t edges = 0;
  for (int observation = 0; std::cmp_less(observation, count); ++observation) {
    edges +=
        circuits
            .emplace_back(made.contains(observation) ? std::move(made[observation]) : make({&observation, 1}))
            .edges();
    budget.check_edges(edges, observation + 1);
  }
  return circuits;
}

}  // namespace ndprop
