// Propagation: a block for each tile of a small circuit, and a launch for each step of a large one.
#include "kernels/cuda/block_team.cuh"
#include "kernels/ops/propagate_order.hpp"

namespace ndprop::cuda {
namespace {

template <Logic L>
__device__ Tile<L, float, true> tile_of(const PropagateGrad& op, const Part& part, int tile, float* scratch) {
  const int columns = part.examples * op.forward.lanes,
            column = tile * static_cast<int>(blockDim.x) + static_cast<int>(threadIdx.x);
  return {op,
          op.forward.batch.circuits[part.circuit],
          scratch + threadIdx.x,
          static_cast<int>(blockDim.x),
          Size{part.first_cell} * op.forward.lanes + column,
          columns,
          columns - column};
}

// A block takes some columns of one part to the fixpoint. Without `global`, its scratch is shared memory.
template <Logic L, bool Backward>
__global__ void __launch_bounds__(kThreads, 1)
    propagate_block(const PropagateGrad op, int tiles, float* global, Size floats) {
  const Part part = op.forward.batch.parts[blockIdx.x / tiles];
  const int tile = static_cast<int>(blockIdx.x % tiles);
  if (tile * static_cast<int>(blockDim.x) >= part.examples * op.forward.lanes) return;
  const BlockTeam<Tile<L, float, true>> team{
      tile_of<L>(op, part, tile, global ? global + blockIdx.x * floats : shared_memory)};
  run_propagation<Backward>(team, team.tile.circuit, op.forward.sweeps);
}

template <Logic L, class Step>
__global__ void __launch_bounds__(kThreads, 1)
    propagate_step(const PropagateGrad op, const Part part, int tiles, float* global, Size floats,
                   const Step step, int begin, int end) {
  const int tile = static_cast<int>(blockIdx.x % tiles);
  const int i = begin + static_cast<int>(blockIdx.x / tiles * blockDim.y + threadIdx.y);
  if (i < end) tile_of<L>(op, part, tile, global + tile * floats).apply(step, i);
}

// A launch a step. It cannot see whether a loop has converged without waiting, so it makes all sweeps.
template <Logic L>
struct GridTeam {
  static constexpr bool kSerial = false;
  const Context& context;
  const PropagateGrad& op;
  Part part;
  dim3 block;
  int tiles;
  float* global;
  Size floats;

  template <class Step>
  bool run(Step step, int begin, int end) const {
    // The other steps are the same in every logic, and so are compiled once.
    constexpr bool kUsesLogic = std::is_same_v<Step, step::Evaluate> || std::is_same_v<Step, step::Reverse>;
    start(context, propagate_step < kUsesLogic ? L : Logic::godel, Step >,
          tiles * blocks_for(end - begin, block.y), block, 0, op, part, tiles, global, floats, step, begin,
          end);
    return true;
  }
};

// Whether its levels have work enough for more than one block.
bool is_large(const Circuit& circuit) {
  if (circuit.edges < 8192) return false;
  const int levels = circuit.stages[circuit.stage_count - 1].end_level;
  return circuit.edges / levels >= 128;
}

template <Logic L, bool Backward>
void by_levels(Context& context, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  for (int i = 0; i < batch.part_count; ++i) {
    const Part& part = batch.host_parts[i];
    const Circuit& circuit = batch.host_circuits[part.circuit];
    const int columns = part.examples * op.forward.lanes, width = width_for(columns),
              tiles = static_cast<int>(blocks_for(columns, width));
    const Size floats = scratch_rows(circuit, op.forward.sweeps, Backward, true) * width;
    const GridTeam<L> team{context, op,
                           part,    dim3(width, kThreads / width),
                           tiles,   static_cast<float*>(context.scratch(tiles * floats * sizeof(float))),
                           floats};
    run_propagation<Backward>(team, circuit, op.forward.sweeps);
  }
}

template <Logic L, bool Backward>
void propagate(Context& context, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  Size rows = 0;
  int columns = 0;
  for (int i = 0; i < batch.part_count; ++i) {
    const Circuit& circuit = batch.host_circuits[batch.host_parts[i].circuit];
    if (is_large(circuit)) return by_levels<L, Backward>(context, op);
    rows = std::max(rows, scratch_rows(circuit, op.forward.sweeps, Backward, true));
    columns = std::max(columns, batch.host_parts[i].examples * op.forward.lanes);
  }
  // Fewer columns a block, down to one memory sector's worth, if that lets it stay in shared memory.
  const auto fits = [&](int width) { return rows * width * sizeof(float) <= kSharedBytes; };
  int width = width_for(columns);
  while (!fits(width) && width > 8 && fits(8)) width /= 2;
  const int tiles = static_cast<int>(blocks_for(columns, width)), blocks = tiles * batch.part_count;
  const std::size_t bytes = rows * width * sizeof(float);
  float* global = fits(width) ? nullptr : static_cast<float*>(context.scratch(blocks * bytes));
  start(context, propagate_block<L, Backward>, blocks, dim3(width, std::min(kThreads / width, 64)),
        global ? 0 : bytes, op, tiles, global, rows * width);
}

}  // namespace

void launch(Context& context, const Propagate& op) {
  with_logic(op.logic, [&](auto logic) {
    propagate<decltype(logic)::value, false>(context, {op, nullptr, nullptr, nullptr});
  });
}

void launch(Context& context, const PropagateGrad& op) {
  with_logic(op.forward.logic, [&](auto logic) { propagate<decltype(logic)::value, true>(context, op); });
}

}  // namespace ndprop::cuda
