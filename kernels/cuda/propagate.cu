// Propagation: a block for each tile of a small circuit, and a launch for each step of a large one.
#include "kernels/cuda/shared_tile.cuh"

namespace ndprop::cuda {
namespace {

template <bool Backward, bool InSharedMemory>
__global__ void __launch_bounds__(kThreads, 1)
    propagate_block(const PropagateGrad op, const Tiling tiling, float* global) {
  const Part part = op.forward.batch.parts[tiling.part()];
  if (tiling.first_column() >= part.examples * op.forward.lanes) return;
  const auto team = team_for(
      op, part, tiling,
      InSharedMemory ? reinterpret_cast<float*>(shared_memory) : global + block_number() * tiling.numbers());
  run_propagation<Backward>(team, team.tile.circuit, op.forward.sweeps);
}

template <class Step>
__global__ void __launch_bounds__(kThreads, 1)
    propagate_step(const PropagateGrad op, const Part part, const Tiling tiling, float* global,
                   const Step step, int begin, int end) {
  const auto team = team_for(op, part, tiling, global + block_number() % tiling.tiles * tiling.numbers());
  const int item = begin + tiling.own_item();
  apply_if(team.has_column && item < end, team.tile, step, lesser(item, end - 1));
}

// A launch a step. It cannot see whether a loop has converged without waiting, so it makes all sweeps.
struct GridTeam {
  static constexpr bool kSerial = false;
  const Context& context;
  const PropagateGrad& op;
  Part part;
  Tiling tiling;
  float* global;

  template <class Step>
  bool run(Step step, int begin, int end) const {
    start(context, propagate_step<Step>, tiling.blocks_for_items(end - begin), kThreads, 0, op, part, tiling,
          global, step, begin, end);
    return true;
  }
};

template <bool Backward>
void by_levels(Context& context, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  for (const Part& part : std::span(batch.host_parts, batch.part_count)) {
    const Circuit& circuit = batch.host_circuits[part.circuit];
    const Tiling tiling = Tiling::of_columns(
        part.examples * op.forward.lanes,
        scratch_rows(Extent::of(circuit, part.examples), op.forward.sweeps, Backward, true));
    const GridTeam team{context, op, part, tiling,
                        context.scratch_for<float>(tiling.tiles * tiling.numbers())};
    run_propagation<Backward>(team, circuit, op.forward.sweeps);
  }
}

template <bool Backward>
void propagate(Context& context, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  if (batch.most.is_large) return by_levels<Backward>(context, op);
  const Tiling tiling = Tiling::of(
      batch, op.forward.lanes, scratch_rows(batch.most, op.forward.sweeps, Backward, true), sizeof(float));
  const int blocks = tiling.tiles * batch.part_count;
  if (const std::size_t bytes = tiling.numbers() * sizeof(float); bytes <= context.most_shared_bytes)
    start(context, propagate_block<Backward, true>, blocks, kThreads, bytes, op, tiling, nullptr);
  else
    start(context, propagate_block<Backward, false>, blocks, kThreads, 0, op, tiling,
          context.scratch_for<float>(blocks * tiling.numbers()));
}

}  // namespace

void launch(Context& context, const Propagate& op) {
  propagate<false>(context, {op, nullptr, nullptr, nullptr});
}
void launch(Context& context, const PropagateGrad& op) { propagate<true>(context, op); }

}  // namespace ndprop::cuda
