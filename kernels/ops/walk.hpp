#pragma once
// Goes up an exact circuit and down again, for one example at a time.
//
// A node is a sum of products, and each term stands for some of the node's worlds. To find the likeliest
// world, the way up keeps each node's largest term, and the way down follows those. To draw worlds, it
// follows one term by its share. For the entropy, the way up carries the mean of a cost beside each value,
// and the way down the share of all worlds that pass through a node, and how fast that changes as the worlds
// are tilted by their cost (Li and Eisner, 2009).
#include "kernels/layout/batch.hpp"
#include "kernels/math/random.hpp"
#include "kernels/math/surprise.hpp"

namespace ndprop {

struct Walk {
  enum class Goal { likeliest, draws, entropy };
  struct Row {
    Scaled<float> value;
    float cost, flow, flow_rate;
  };
  Batch batch{};
  Goal goal;
  int first_example = 0, examples = 0;  // of the batch
  const float* surprises;               // by cell
  const float* costs = nullptr;         // by cell, for the entropy: 1 more than an input's
  int draws = 1;                        // 1, unless they are the goal
  std::uint32_t key = 0;
  Row* scratch = nullptr;       // batch.most.rows for each of those examples
  float* losses = nullptr;      // by example: minus the logarithm of the evidence
  float* mean_costs = nullptr;  // by example, for the entropy
  float* flows = nullptr;       // [draw][cell]
  float* flow_rates = nullptr;  // by cell, for the entropy

  ND_INLINE Range range() const { return {1, examples, lesser(batch.most.edges, 1 << 20) * 16 + 16}; }

  static ND_INLINE Scaled<float> value_of(const Row* rows, Term term) {
    return times(rows[term.a].value, rows[term.b].value);
  }
  static ND_INLINE float share_of(const Row* rows, Term term, Scaled<float> inverse) {
    return to_plain(times(value_of(rows, term), inverse));
  }

  // The likeliest world needs only sums of logarithms, which the rows hold as costs.
  ND_INLINE void find_least_costs(const Circuit& circuit, const Placement& place, int nodes,
                                  Row* rows) const {
    for (const Node* node = circuit.nodes; node != circuit.nodes + nodes; ++node) {
      const float own = node->row < circuit.atoms ? surprises[place.cell(node->row)] : 0;
      float least = own > 0 && own < kSurpriseOfZero ? own - 1 : INFINITY;
      for (int t = node->first_term; t < node[1].first_term; ++t)
        least = lesser(least, rows[circuit.terms[t].a].cost + rows[circuit.terms[t].b].cost);
      rows[node->row].cost = least;
      rows[node->row].flow = 0;
    }
  }

  ND_INLINE void go_up(const Circuit& circuit, const Placement& place, int nodes, Row* rows) const {
    for (const Node* node = circuit.nodes; node != circuit.nodes + nodes; ++node) {
      const bool is_atom = node->row < circuit.atoms;
      Scaled<float> sum = scaled_from_surprise(is_atom ? surprises[place.cell(node->row)] : 0);
      for (int t = node->first_term; t < node[1].first_term; ++t)
        sum = plus(sum, value_of(rows, circuit.terms[t]));
      Row& row = rows[node->row] = {normalised(sum), 0, 0, 0};
      if (goal != Goal::entropy || sum.digits == 0) continue;
      if (node->first_term == node[1].first_term) row.cost = costs[place.cell(node->row)] - 1;
      for (int t = node->first_term; t < node[1].first_term; ++t) {
        const Term term = circuit.terms[t];
        row.cost += share_of(rows, term, reciprocal(row.value)) * (rows[term.a].cost + rows[term.b].cost);
      }
    }
  }

  ND_INLINE Term term_to_follow(const Circuit& circuit, const Node* node, const Row* rows, float draw) const {
    Term chosen = circuit.terms[node->first_term];
    for (int t = node->first_term; t < node[1].first_term && draw >= 0; ++t) {
      const Term term = circuit.terms[t];
      if (goal == Goal::likeliest && rows[term.a].cost + rows[term.b].cost == rows[node->row].cost)
        return term;
      const float share = goal == Goal::draws ? share_of(rows, term, reciprocal(rows[node->row].value)) : 0;
      if (share > 0) chosen = term;
      draw -= share;
    }
    return chosen;
  }

  ND_INLINE void pass_on_flow(const Circuit& circuit, const Node* node, Row* rows) const {
    const Row row = rows[node->row];
    for (int t = node->first_term; t < node[1].first_term; ++t) {
      const Term term = circuit.terms[t];
      const float share = share_of(rows, term, reciprocal(row.value));
      const float rate =
          share * (row.flow_rate + row.flow * (rows[term.a].cost + rows[term.b].cost - row.cost));
      rows[term.a].flow += share * row.flow;
      rows[term.b].flow += share * row.flow;
      rows[term.a].flow_rate += rate;
      rows[term.b].flow_rate += rate;
    }
  }

  // It leaves the flows at 0 again.
  ND_INLINE void go_down(const Circuit& circuit, const Placement& place, int nodes, Row* rows,
                         int draw) const {
    rows[circuit.atoms - 1].flow = 1;
    const std::uint32_t own_key = subkey(subkey(key, draw), place.example);
    for (const Node* node = circuit.nodes + nodes; node-- != circuit.nodes;) {
      Row& row = rows[node->row];
      if (row.flow == 0) continue;
      if (node->row < circuit.atoms) flows[Size{draw} * batch.cells + place.cell(node->row)] = row.flow;
      if (goal == Goal::entropy) {
        if (node->row < circuit.atoms) flow_rates[place.cell(node->row)] = row.flow_rate;
        pass_on_flow(circuit, node, rows);
      } else if (node->first_term < node[1].first_term) {
        const Term term = term_to_follow(circuit, node, rows, uniform<float>(own_key, node->row));
        rows[term.a].flow = rows[term.b].flow = 1;
      }
      row.flow = 0;
    }
  }

  // The flows must start as 0.
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int item) const {
    if (!crew.leads()) return;
    const int example = first_example + item;
    const Placement place = batch.placements[example];
    const Circuit circuit = batch.circuits[place.circuit];
    const int nodes = circuit.levels[circuit.stages[0].end_level];
    Row* rows = scratch + Size{item} * batch.most.rows;
    rows[circuit.one_row()] = {{1, 0}, 0, 0, 0};
    if (goal == Goal::likeliest)
      find_least_costs(circuit, place, nodes, rows);
    else
      go_up(circuit, place, nodes, rows);
    const Row& evidence = rows[circuit.atoms - 1];
    losses[example] = goal == Goal::likeliest ? evidence.cost : -log_of(evidence.value);
    if (goal == Goal::entropy) mean_costs[example] = evidence.cost;
    for (int draw = 0; draw < draws; ++draw) go_down(circuit, place, nodes, rows, draw);
  }
};

}  // namespace ndprop
