#include "engine/plan/builder.hpp"

#include <algorithm>

#include "engine/plan/order.hpp"
#include "kernels/error.hpp"

namespace ndprop {

PlanBuilder::PlanBuilder(Size inputs, Size outputs) : inputs_(static_cast<int>(inputs)) {
  constexpr Size kMostAtoms = 300'000'000;  // each takes three rows, and rows are 32-bit
  if (inputs + outputs > kMostAtoms) fail("a plan holds at most 300 million atoms, not ", inputs + outputs);
  plan_.atoms = static_cast<int>(inputs + outputs);
  plan_.rows = one() + 1;
  for (int index = 0; index < inputs_; ++index) emit(input(index), {});
}

PlanBuilder::Row PlanBuilder::falsity_of(Row cell) {
  plan_.reads_falsity = true;
  return plan_.atoms + cell;
}

PlanBuilder::Row PlanBuilder::emit(Row row, std::span<const Term> terms, float bound) {
  const bool is_plain = bound == 0 && std::ranges::all_of(terms, [&](Term term) { return term.b == one(); });
  plan_.nodes.push_back(
      {.first_term = static_cast<int>(plan_.terms.size()), .row = row, .bound = bound, .is_plain = is_plain});
  plan_.terms.insert(plan_.terms.end(), terms.begin(), terms.end());
  return row;
}

// A node of too many terms becomes a tree of even pieces.
PlanBuilder::Row PlanBuilder::emit_split(Row row, std::vector<Term> terms) {
  while (terms.size() > kMaxTerms) {
    const std::size_t count = terms.size(), pieces = (count + kMaxTerms - 1) / kMaxTerms;
    std::vector<Term> above;
    for (std::size_t i = 0; i < pieces; ++i) {
      const Row piece =
          emit(plan_.rows++, {terms.data() + count * i / pieces, terms.data() + count * (i + 1) / pieces});
      above.push_back({piece, one()});
    }
    terms = std::move(above);
  }
  return emit(row, terms);
}

PlanBuilder::Row PlanBuilder::add_node(std::vector<Term> terms) {
  return emit_split(plan_.rows++, std::move(terms));
}

PlanBuilder::Row PlanBuilder::add_weight_node(std::span<const Term> terms, float bound) {
  return emit(plan_.rows++, terms, bound);
}

void PlanBuilder::set_output(int index, std::vector<Term> terms) {
  emit_split(output(index), std::move(terms));
  ++outputs_set_;
}

Plan PlanBuilder::finish() && {
  if (inputs_ + outputs_set_ != plan_.atoms)
    throw Error("each of a plan's outputs must be set once", Error::Kind::internal);
  emit(0, {});  // marks the end of the terms
  order_nodes(plan_);
  return std::move(plan_);
}

}  // namespace ndprop
