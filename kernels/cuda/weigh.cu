// Exact circuits: a block for each tile of a small one, and a launch for each level of a wide one.
#include <span>

#include "kernels/cuda/block_team.cuh"
#include "kernels/ops/weigh.hpp"

namespace ndprop::cuda {
namespace {

// As SharedTile. Each edge's adjoint is written once, and then read once.
struct SharedWeighTile : WeighTile<float, true> {
  using WeighTile::apply;

  __device__ Term term_if(bool live, int index) const {
    const Term* term = circuit.terms + (live ? index : 0);
    const int a = term->a, b = term->b;
    return {live ? a : circuit.one_row(), live ? b : circuit.one_row()};
  }
  static __device__ Number plus_if(bool wanted, Number sum, Number more) {
    return plus(sum, {wanted ? more.digits : 0, wanted ? more.exponent : kExponentOfZero});
  }

  __device__ bool apply(step::Evaluate /*step*/, int index, bool live) const {
    const Node node = circuit.nodes[index];
    const int next = circuit.nodes[index + 1].first_term, end = live ? next : 0;
    Number sum = as_number(read_if(live && node.row < circuit.atoms, op.facts, cell(node.row)));
    in_lockstep(node.first_term, end, [&](int first) {
      ND_DEVICE_UNROLL
      for (int t = first; t < first + kLockstep; ++t) {
        const Term term = term_if(t < end, t);
        sum = plus_if(t < end, sum, times(at(term.a), at(term.b)));
      }
    });
    sum = normalised(sum);
    if (live) at(node.row) = sum;
    return false;
  }

  __device__ bool apply(step::Reverse /*step*/, int index, bool live) const {
    const Node node = circuit.nodes[index];
    const int next = circuit.nodes[index + 1].first_term, end = live ? next : 0;
    const int last_use = circuit.first_use[node.row + 1], end_use = live ? last_use : 0;
    Number grad = adjoint(node.row);
    in_lockstep(circuit.first_use[node.row], end_use, [&](int first) {
      ND_DEVICE_UNROLL
      for (int use = first; use < first + kLockstep; ++use)
        grad = plus_if(use < end_use, grad, adjoint(use < end_use ? circuit.rows + use : circuit.one_row()));
    });
    grad = normalised(grad);
    in_lockstep(node.first_term, end, [&](int first) {
      int edges[2 * kLockstep];
      Number parts[2 * kLockstep];
      ND_DEVICE_UNROLL
      for (int i = 0; i < kLockstep; ++i) {
        const Term term = term_if(first + i < end, first + i);
        const TermEdges uses = circuit.uses[first + i < end ? first + i : 0];
        edges[2 * i] = term.a == circuit.one_row() ? -1 : uses.a;
        edges[2 * i + 1] = term.b == circuit.one_row() ? -1 : uses.b;
        parts[2 * i] = times(grad, at(term.b));
        parts[2 * i + 1] = times(grad, at(term.a));
      }
      ND_DEVICE_UNROLL
      for (int i = 0; i < 2 * kLockstep; ++i)
        if (edges[i] >= 0) adjoint(circuit.rows + edges[i]) = parts[i];
    });
    const float plain = grad_of(read_if(live && node.row < circuit.atoms, op.facts, cell(node.row)), grad);
    if (live && node.row < circuit.atoms) op.grad_facts[cell(node.row)] += plain;
    return false;
  }
};

template <bool InSharedMemory>
__global__ void __launch_bounds__(kThreads, 1)
    weigh_block(const WeighWork op, const Tiling tiling, Scaled<float>* global) {
  const Part part = op.batch.parts[tiling.part()];
  if (tiling.first_column() >= part.examples || op.batch.circuits[part.circuit].use == Use::sampling) return;
  Scaled<float>* scratch = InSharedMemory ? reinterpret_cast<Scaled<float>*>(shared_memory)
                                          : global + block_number() * tiling.numbers();
  const int column = tiling.first_column() + tiling.own_column();
  const BlockTeam<SharedWeighTile> team{
      {{op, op.batch.circuits[part.circuit], part, scratch + tiling.own_column(), tiling.width(), column}},
      tiling.width_bits,
      column < part.examples};
  run_weighing(team, op, team.tile.circuit);
}

template <class Step>
__global__ void __launch_bounds__(kThreads, 1)
    weigh_step(const WeighWork op, const Part part, const Tiling tiling, int first_column,
               Scaled<float>* global, const Step step, int begin, int end) {
  const int column = first_column + tiling.first_column() + tiling.own_column();
  Scaled<float>* scratch = global + block_number() % tiling.tiles * tiling.numbers() + tiling.own_column();
  const SharedWeighTile tile{{op, op.batch.circuits[part.circuit], part, scratch, tiling.width(), column}};
  const int item = begin + tiling.own_item();
  apply_if(column < part.examples && item < end, tile, step, lesser(item, end - 1));
}

struct WeighGrid {
  static constexpr bool kSerial = false;
  const Context& context;
  const WeighWork& op;
  Part part;
  Tiling tiling;
  int first_column;
  Scaled<float>* global;

  template <class Step>
  bool run(Step step, int begin, int end) const {
    start(context, weigh_step<Step>, tiling.blocks_for_items(end - begin), kThreads, 0, op, part, tiling,
          first_column, global, step, begin, end);
    return true;
  }
};

constexpr Size kMostScratchNumbers = Size{1} << 28;  // 2 GB

// It takes as many columns at once as the bound on its scratch allows, but at least one.
void weigh_by_levels(Context& context, const WeighWork& op) {
  for (const Part& part : std::span(op.batch.host_parts, op.batch.part_count)) {
    const Circuit& circuit = op.batch.host_circuits[part.circuit];
    if (circuit.use == Use::sampling) continue;
    const Size rows = op.scratch_rows(Extent::of(circuit, part.examples), true);
    const auto fitting = static_cast<int>(
        std::bit_floor(static_cast<std::uint64_t>(std::max<Size>(kMostScratchNumbers / rows, 1))));
    const Tiling tiling = Tiling::of_columns(std::min(part.examples, fitting), rows);
    Scaled<float>* scratch = context.scratch_for<Scaled<float>>(tiling.tiles * tiling.numbers());
    for (int column = 0; column < part.examples; column += tiling.tiles * tiling.width()) {
      const WeighGrid team{context, op, part, tiling, column, scratch};
      run_weighing(team, op, circuit);
    }
  }
}

// Blocks run their parts side by side, and launches one after another. A launch takes about as long as a
// block does for some thousand edges.
bool is_better_by_levels(const WeighWork& op) {
  constexpr Size kEdgesOfLaunch = 2048;
  const Batch& batch = op.batch;
  if (!batch.most.is_large) return false;
  Size levels = 0;
  for (const Part& part : std::span(batch.host_parts, batch.part_count))
    levels += batch.host_circuits[part.circuit].stages[0].end_level;
  return levels * kEdgesOfLaunch < batch.most.edges ||
         op.scratch_rows(batch.most, true) * batch.most.examples * batch.part_count > kMostScratchNumbers;
}

void weigh(Context& context, const WeighWork& op) {
  if (is_better_by_levels(op)) return weigh_by_levels(context, op);
  const Tiling tiling = Tiling::of(op.batch, 1, op.scratch_rows(op.batch.most, true), sizeof(Scaled<float>));
  const int blocks = tiling.tiles * op.batch.part_count;
  if (const std::size_t bytes = tiling.numbers() * sizeof(Scaled<float>); bytes <= context.most_shared_bytes)
    start(context, weigh_block<true>, blocks, kThreads, bytes, op, tiling, nullptr);
  else
    start(context, weigh_block<false>, blocks, kThreads, 0, op, tiling,
          context.scratch_for<Scaled<float>>(blocks * tiling.numbers()));
}

}  // namespace

void launch(Context& context, const Weigh& op) { weigh(context, WeighWork(op)); }
void launch(Context& context, const WeighGrad& op) { weigh(context, WeighWork(op)); }
void launch(Context& context, const WeighLoss& op) { weigh(context, WeighWork(op)); }

}  // namespace ndprop::cuda
