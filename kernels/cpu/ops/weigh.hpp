#pragma once
// A thread takes a vector of one part's examples through an exact circuit, in scratch of its own.
#include "kernels/cpu/ops/propagate.hpp"
#include "kernels/ops/weigh.hpp"

namespace ndprop::cpu::ND_ISA {

template <class V>
struct OwnWeighTile : WeighTile<V, false> {
  using Base = WeighTile<V, false>;
  using Base::adjoint, Base::apply, Base::at, Base::cell, Base::circuit, Base::count, Base::op, Base::read;

  ND_INLINE bool apply(step::Evaluate /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    Scaled<V> sum = node.row < circuit.atoms ? Base::as_number(read(op.facts, node.row)) : scaled_zero<V>();
    for (int t = node.first_term; t < circuit.nodes[index + 1].first_term; ++t)
      sum = plus(sum, times(at(circuit.terms[t].a), at(circuit.terms[t].b)));
    at(node.row) = normalised(sum);
    return false;
  }
  ND_INLINE void give(int row, Scaled<V> grad) const {
    if (row != circuit.one_row()) adjoint(row) = plus(adjoint(row), grad);
  }
  ND_INLINE bool apply(step::Reverse /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    const Scaled<V> grad = normalised(adjoint(node.row));
    for (int t = node.first_term; t < circuit.nodes[index + 1].first_term; ++t) {
      const Term term = circuit.terms[t];
      give(term.a, times(grad, at(term.b)));
      give(term.b, times(grad, at(term.a)));
    }
    if (node.row < circuit.atoms)
      accumulate_some(op.grad_facts + cell(node.row), Base::grad_of(read(op.facts, node.row), grad), count());
    return false;
  }
};

// A likelihood and its gradient in plain floats, which need no exponents kept. No value in the circuit is
// over 1, so what underflows is nothing beside a likelihood that is not tiny itself. If one is, this changes
// nothing and returns false.
template <class V>
bool weigh_in_plain_floats(const OwnWeighTile<V>& shared) {
  constexpr float kTiny = 0x1p-60F;
  const OwnWeighTile<V> tile = shared;  // a local copy, which stores cannot alias
  const Circuit& circuit = tile.circuit;
  V *const values = reinterpret_cast<V*>(tile.scratch), *const adjoints = values + circuit.rows;
  const int nodes = circuit.levels[circuit.stages[0].end_level];
  const auto probability = [&](int atom) ND_INLINE_LAMBDA {
    const V fact = tile.read(tile.op.facts, atom);
    return tile.op.of_surprises ? to_plain(scaled_from_surprise(fact)) : fact;
  };
  values[circuit.one_row()] = splat<V>(1.0F);
  for (const Node* node = circuit.nodes; node != circuit.nodes + nodes; ++node) {
    V sum = node->row < circuit.atoms ? probability(node->row) : V{};
    for (int t = node->first_term; t < node[1].first_term; ++t)
      sum += values[circuit.terms[t].a] * values[circuit.terms[t].b];
    values[node->row] = sum;
  }
  float likelihoods[kWidth<V>], seeds[kWidth<V>] = {};
  store(likelihoods, values[tile.evidence()]);
  const int count = lesser(tile.count(), kWidth<V>);
  for (int i = 0; i < count; ++i)
    if (!(likelihoods[i] >= kTiny)) return false;
  for (int i = 0; i < count; ++i) {
    tile.op.loss[tile.part.first_example + tile.column + i] -= logf(likelihoods[i]);
    seeds[i] = -tile.op.scale / likelihoods[i];
  }
  memset(static_cast<void*>(adjoints), 0, circuit.rows * sizeof(V));
  adjoints[tile.evidence()] = load<V>(seeds);
  for (const Node* node = circuit.nodes + nodes; node-- != circuit.nodes;) {
    const V grad = adjoints[node->row];
    for (int t = node->first_term, end = node[1].first_term; t < end; ++t) {
      const Term term = circuit.terms[t];
      adjoints[term.a] += grad * values[term.b];
      adjoints[term.b] += grad * values[term.a];
    }
    if (node->row < circuit.atoms)
      accumulate_some(tile.op.grad_facts + tile.cell(node->row),
                      tile.op.of_surprises ? 0.0F - grad * probability(node->row) : grad, tile.count());
  }
  return true;
}

template <class V>
void weigh_tile(const WeighWork& op, const Part& part, int column, float* scratch) {
  constexpr int kEdgesWorthTwoTries = 1 << 15;
  const Circuit& circuit = op.batch.circuits[part.circuit];
  OneThread<OwnWeighTile<V>> team{{{.op = op,
                                    .circuit = circuit,
                                    .part = part,
                                    .scratch = reinterpret_cast<Scaled<V>*>(scratch),
                                    .pitch = 1,
                                    .column = column}}};
  if (op.loss && op.grad_facts && circuit.edges >= kEdgesWorthTwoTries && weigh_in_plain_floats(team.shared))
    return;
  run_weighing(team, op, circuit);
}

inline Size weigh_floats(const WeighWork& op, const Part& part, int width) {
  return 2 * op.scratch_rows(Extent::of(op.batch.circuits[part.circuit], part.examples), false) * width;
}

// A tile is narrower than a vector where that keeps a thread's scratch within a bound.
inline int weigh_width(const WeighWork& op, const Part& part) {
  constexpr Size kMostFloats = Size{1} << 26;
  if (part.examples == 1 || weigh_floats(op, part, kWidth<Quad>) > kMostFloats) return 1;
  return weigh_floats(op, part, kVectorWidth) > kMostFloats ? kWidth<Quad> : kVectorWidth;
}

inline void weigh(Workers& workers, const WeighWork& op) {
  constexpr Size kCyclesAnEdge = 16, kLineFloats = 16;
  const Batch& batch = op.batch;
  Size tiles = 0, cycles = 0, floats = 0;
  for (const Part* part = batch.parts; part != batch.parts + batch.part_count; ++part) {
    const int width = weigh_width(op, *part);
    tiles = greater(tiles, pieces(part->examples, width));
    cycles += pieces(part->examples, width) * batch.circuits[part->circuit].edges * kCyclesAnEdge;
    floats = greater(floats, weigh_floats(op, *part, width));
  }
  floats = pieces(floats, kLineFloats) * kLineFloats;
  const Size items = tiles * batch.part_count;
  float* scratch = workers.scratch(floats * (items > 1 ? workers.count() : 1));
  for_each(workers, items, cycles, batch.part_count > 1, [&](Size item, int worker) {
    const Part& part = batch.parts[item / tiles];
    const int width = weigh_width(op, part), column = static_cast<int>(item % tiles) * width;
    if (column >= part.examples || batch.circuits[part.circuit].use == Use::sampling) return;
    const auto run = width == 1              ? weigh_tile<float>
                     : width == kVectorWidth ? weigh_tile<Vector>
                                             : weigh_tile<Quad>;
    run(op, part, column, scratch + floats * worker);
  });
}

inline void launch(Workers& workers, const Weigh& op) { weigh(workers, WeighWork(op)); }
inline void launch(Workers& workers, const WeighGrad& op) { weigh(workers, WeighWork(op)); }
inline void launch(Workers& workers, const WeighLoss& op) { weigh(workers, WeighWork(op)); }

}  // namespace ndprop::cpu::ND_ISA
