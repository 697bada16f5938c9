// The decision step, alone and inside NDProp's loop.
#include "kernels/cuda/gru_block.cuh"
#include "kernels/cuda/shared_tile.cuh"

namespace ndprop::cuda {
namespace {

// A block takes chunks in turn, so that it packs the weights once for several.
__global__ void __launch_bounds__(kThreads, 1)
    decide_kernel(const __grid_constant__ Decide op, const GruLayout layout) {
  const GruBlock gru(op, layout);
  for (Size first = Size{blockIdx.x} * layout.chunk; first < op.cells;
       first += Size{gridDim.x} * layout.chunk) {
    const Size cell = first + gru.slot;
    gru.decide({static_cast<int>(cell < op.cells ? cell : first), cell < op.cells});
  }
}

// Columns are independent, so a block takes its tile through all iterations. With the state's size known
// when it is compiled, the weights' addresses are constants, and two blocks fit a processor's registers.
constexpr int kAnyHidden = 0, kSudokuHidden = 8, kUsualHidden = 32;
template <int Hidden>
__global__ void __launch_bounds__(kThreads, Hidden == kAnyHidden ? 1 : 2)
    iterate_kernel(const __grid_constant__ Iterate op, const GruLayout any_layout, const Tiling tiling) {
  const GruLayout layout = Hidden == kAnyHidden ? any_layout : GruLayout::of(Hidden);
  const Part part = op.propagate.batch.parts[tiling.part()];
  const int lanes = op.propagate.lanes, columns = part.examples * lanes, first_column = tiling.first_column();
  if (first_column >= columns) return;
  const int cells = op.propagate.batch.circuits[part.circuit].atoms << tiling.width_bits;
  // The tile's cells are [atom][column].
  const auto cell_of = [&](int i, int fallback) -> OwnCell {
    const bool live = i < cells && first_column + (i & (tiling.width() - 1)) < columns;
    const int own = live ? i : fallback;
    return {part.first_cell * lanes + (own >> tiling.width_bits) * columns + first_column +
                (own & (tiling.width() - 1)),
            live};
  };
  const GruBlock gru(op.decide, layout);
  for (int iteration = 0; iteration < op.iterations; ++iteration) {
    for (int first = 0; first < cells; first += layout.chunk) gru.decide(cell_of(first + gru.slot, first));
    __syncthreads();
    if (op.standardizes) {
      for (int column = first_column + warp_in_block();
           column < lesser(first_column + tiling.width(), columns); column += kWarps)
        op.scaling.by(WarpCrew{}, 0, part.first_example * lanes + column);
      __syncthreads();
      for (int first = 0; first < cells; first += kThreads) {
        if (const OwnCell cell = cell_of(first + thread_in_block(), first); cell.live)
          op.update.at<float>(0, cell.index);
        __syncwarp();
      }
      __syncthreads();
    }
    const auto team = team_for({op.propagate, nullptr, nullptr, nullptr}, part, tiling,
                               reinterpret_cast<float*>(shared_memory + layout.size()));
    run_propagation<false>(team, team.tile.circuit, op.propagate.sweeps);
  }
}

auto* iterate_kernel_for(int hidden) {
  if (hidden == kSudokuHidden) return iterate_kernel<kSudokuHidden>;
  return hidden == kUsualHidden ? iterate_kernel<kUsualHidden> : iterate_kernel<kAnyHidden>;
}

// A GPU thread can work out its own seed.
struct DrawState {
  RandomState op;

  ND_INLINE Range range() const { return {op.batch.most_atoms, op.batch.example_count * op.lanes_kept(), 1}; }
  ND_INLINE void at(int atom, int column) const {
    const int example = column / op.lanes_kept(), lane = column % op.lanes_kept();
    const Placement place = op.batch.placements[example];
    if (atom < place.atoms)
      op.fill<float>(place.cell(atom) * op.lanes_kept() + lane,
                     op.first_seed(example) + atom * op.lanes + lane);
  }
};

}  // namespace

void launch(Context& context, const Decide& op) {
  constexpr int kMostBlocks = 1024;
  const GruLayout layout = GruLayout::of(op.gru.hidden);
  start(context, decide_kernel, lesser(blocks_for(op.cells, layout.chunk), kMostBlocks), kThreads,
        layout.size() * sizeof(float4), op, layout);
}

void launch(Context& context, const Iterate& op) {
  constexpr Size kMostCellsOfATile = 2048;  // more are better shared among all blocks
  const Batch& batch = op.propagate.batch;
  const GruLayout layout = GruLayout::of(op.decide.gru.hidden);
  const Tiling tiling = Tiling::of(batch, op.propagate.lanes, batch.most.rows, sizeof(float));
  const std::size_t bytes = layout.size() * sizeof(float4) + tiling.numbers() * sizeof(float);
  if (batch.most.is_large || bytes > context.most_shared_bytes ||
      Size{batch.most_atoms} * tiling.width() > kMostCellsOfATile)
    op.one_by_one([&](const auto& part) { launch(context, part); });
  else
    start(context, iterate_kernel_for(layout.hidden), tiling.tiles * batch.part_count, kThreads, bytes, op,
          layout, tiling);
}

void launch(Context& context, const RandomState& op) { launch(context, DrawState{op}); }

}  // namespace ndprop::cuda
