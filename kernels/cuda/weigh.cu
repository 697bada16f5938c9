// A block takes some examples of one part through an exact circuit, level by level.
#include "kernels/cuda/block_team.cuh"
#include "kernels/ops/weigh.hpp"

namespace ndprop::cuda {
namespace {

// Each block has `numbers` of scratch: in shared memory, or else in `global`.
template <bool InSharedMemory>
__global__ void __launch_bounds__(kThreads, 1)
    weigh_block(const WeighWork op, int tiles, Scaled<float>* global, Size numbers) {
  const Part part = op.batch.parts[blockIdx.x / tiles];
  const int first = static_cast<int>(blockIdx.x % tiles * blockDim.x);
  if (first >= part.examples) return;
  Scaled<float>* scratch =
      InSharedMemory ? reinterpret_cast<Scaled<float>*>(shared_memory) : global + blockIdx.x * numbers;
  const BlockTeam<WeighTile<float, true>> team{{op, op.batch.circuits[part.circuit], part,
                                                scratch + threadIdx.x, static_cast<int>(blockDim.x),
                                                first + static_cast<int>(threadIdx.x)}};
  run_weighing(team, op, team.tile.circuit);
}

void weigh(Context& context, const WeighWork& op) {
  Size rows = 0;
  int examples = 0;
  for (int i = 0; i < op.batch.part_count; ++i) {
    const Part& part = op.batch.host_parts[i];
    rows = std::max(rows, op.scratch_rows(op.batch.host_circuits[part.circuit], true));
    examples = std::max(examples, part.examples);
  }
  const int width = width_for(examples), tiles = static_cast<int>(blocks_for(examples, width));
  const int blocks = tiles * op.batch.part_count;
  const dim3 block(width, kThreads / width);
  const std::size_t bytes = rows * width * sizeof(Scaled<float>);
  if (bytes <= kSharedBytes)
    start(context, weigh_block<true>, blocks, block, bytes, op, tiles, nullptr, rows * width);
  else
    start(context, weigh_block<false>, blocks, block, 0, op, tiles,
          static_cast<Scaled<float>*>(context.scratch(blocks * bytes)), rows * width);
}

}  // namespace

void launch(Context& context, const Weigh& op) { weigh(context, WeighWork(op)); }
void launch(Context& context, const WeighGrad& op) { weigh(context, WeighWork(op)); }
void launch(Context& context, const WeighLoss& op) { weigh(context, WeighWork(op)); }

}  // namespace ndprop::cuda
