// The GRU's backward pass in one kernel, and a second that adds up the blocks' sums in a fixed order.
//
// For a chunk and a slab, the gates are worked out again, and their gradients are left in shared memory as a
// matrix [row][cell]. Its product with the weights is the state's gradient, and its product with the cells'
// states and inputs is the weights'.
#include "kernels/cuda/gru_block.cuh"

namespace ndprop::cuda {
namespace {

// The rows of that matrix for one unit. The first three are by its recurrent sums; the reset and update
// gates have the same gradient by their projections.
enum GateRow { kResetRow, kUpdateRow, kRecurrentRow, kProjectedRow, kHeadWeightRow, kHeadBiasRow, kGateRows };

// A block's sums, in quads: for each unit, the three recurrent rows against the state, and then all its rows
// against τ, φ, μ and 1.
ND_INLINE int sums_of_unit(const GruLayout& layout) { return 3 * layout.quads + kGateRows; }
ND_INLINE int sums_of_block(const GruLayout& layout) { return layout.hidden * sums_of_unit(layout); }

__device__ inline void add_scaled(float4& sum, float scale, const float4& more) {
  sum = {sum.x + scale * more.x, sum.y + scale * more.y, sum.z + scale * more.z, sum.w + scale * more.w};
}

class GruGradBlock {
 public:
  __device__ GruGradBlock(const DecideGrad& op, const GruLayout& layout)
      : op_(op), gru_(op.forward, layout) {}

  // It is given the block's sums, which it overwrites unless `adds`.
  __device__ void run_chunk(Size first_cell, int cells, float4* sums, bool adds) {
    const Size own = first_cell + gru_.slot;
    const OwnCell cell{static_cast<int>(own < cells ? own : first_cell), own < cells};
    gru_.fetch_cell(cell);
    if (op_.forward.next_falsity && gru_.has_work() && gru_.group == 0 && cell.live)
      op_.update.at<float>(0, cell.index);
    float4 grad_input{};
    for (int first = 0; first < gru_.layout.hidden; first += gru_.layout.slab()) {
      gru_.fetch_slab(first);
      if (gru_.has_work()) find_gate_grads(first, cell, grad_input);
      __syncthreads();
      if (gru_.has_work() && op_.grad_state) add_state_grads(cell);
      add_weight_grads(first, sums, adds);
    }
    *gru_.partials() = grad_input;
    __syncthreads();
    if (gru_.has_work() && gru_.group == 0) add_input_grads(cell);
    __syncthreads();
  }

 private:
  __device__ int row_pitch() const { return gru_.layout.chunk + 1; }
  __device__ float* row_of(int unit_of_slab, int row) const {
    return reinterpret_cast<float*>(shared_memory + gru_.layout.size()) +
           (unit_of_slab * kGateRows + row) * row_pitch();
  }

  __device__ void find_gate_grads(int first_unit, const OwnCell& cell, float4& grad_input) const {
    GruBlock::Gates gates[kQuad];
    gru_.find_gates(first_unit, gates);
    const int first = first_unit + gru_.group * kQuad, gate_pitch = gru_.layout.quads + 1;
    const auto exists = [&](int i) { return cell.live && first + i < gru_.layout.hidden; };
    const auto index = [&](int i) { return Size{first + i} * op_.forward.cells + cell.index; };
    const float from_head = read_if(cell.live, op_.grad_logit + cell.index, 0);
    float kept[kQuad], rows[kQuad][kGateRows];
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      const GruUnit<float> unit(gates[i].projected, gates[i].recurrent);
      const float grad_next =
          read_if(exists(i), op_.grad_next_state, index(i)) + from_head * gates[i].head_weight;
      const Triple<float> grad = unit.grad(gates[i].state, gates[i].recurrent.third, grad_next);
      kept[i] = grad_next * unit.update;
      rows[i][kResetRow] = grad.first;
      rows[i][kUpdateRow] = grad.second;
      rows[i][kRecurrentRow] = grad.third * unit.reset;
      rows[i][kProjectedRow] = grad.third;
      rows[i][kHeadWeightRow] = from_head * unit.next(gates[i].state);
      rows[i][kHeadBiasRow] = from_head;
      const float4* input_weights = gru_.weights_of(gru_.group * kQuad + i) + gru_.layout.quads;
      add_scaled(grad_input, grad.first, input_weights[0]);
      add_scaled(grad_input, grad.second, input_weights[gate_pitch]);
      add_scaled(grad_input, grad.third, input_weights[2 * gate_pitch]);
    }
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad * kGateRows; ++i)
      row_of(gru_.group * kQuad, i)[gru_.slot] = rows[i / kGateRows][i % kGateRows];
    if (op_.grad_state) add_to_state(first, cell, {kept[0], kept[1], kept[2], kept[3]});
  }

  __device__ void add_to_state(int first_unit, const OwnCell& cell, const float4& grads) const {
    const auto exists = [&](int i) { return cell.live && first_unit + i < gru_.layout.hidden; };
    float* own = op_.grad_state + Size{first_unit} * op_.forward.cells + cell.index;
    float totals[kQuad] = {grads.x, grads.y, grads.z, grads.w};
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad; ++i)
      if (exists(i)) totals[i] += own[Size{i} * op_.forward.cells];
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad; ++i)
      if (exists(i)) own[Size{i} * op_.forward.cells] = totals[i];
    __syncwarp();
  }

  __device__ void add_state_grads(const OwnCell& cell) const {
    const GruLayout& layout = gru_.layout;
    for (int quad = gru_.group; quad < layout.quads; quad += layout.groups) {
      float4 sum{};
#pragma unroll 4
      for (int unit = 0; unit < layout.slab(); ++unit) {
        ND_DEVICE_UNROLL
        for (int gate = 0; gate < 3; ++gate)
          add_scaled(sum, row_of(unit, gate)[gru_.slot],
                     gru_.weights_of(unit)[gate * (layout.quads + 1) + quad]);
      }
      add_to_state(quad * kQuad, cell, sum);
    }
  }

  __device__ void add_weight_grads(int first_unit, float4* sums, bool adds) const {
    const GruLayout& layout = gru_.layout;
    const int each = sums_of_unit(layout), count = lesser(layout.slab(), layout.hidden - first_unit) * each;
    for (int first = warp_in_block() * kWarp; first < count; first += kThreads) {
      const int item = lesser(first + lane_in_warp(), count - 1), unit = item / each,
                within = item - unit * each;
      const int gate = (within >= layout.quads ? 1 : 0) + (within >= 2 * layout.quads ? 1 : 0);
      const bool is_recurrent = within < 3 * layout.quads;
      const float* row = row_of(unit, is_recurrent ? gate : within - 3 * layout.quads);
      const float4* column = gru_.cell_at(0) + (is_recurrent ? within - gate * layout.quads : layout.quads);
      float4 sum{};
#pragma unroll 16
      for (int cell = 0; cell < layout.chunk; ++cell)
        add_scaled(sum, row[cell], column[cell * layout.cell_pitch()]);
      float4& total = sums[first_unit * each + item];
      if (first + lane_in_warp() < count) {
        if (adds) add_scaled(sum, 1, total);
        total = sum;
      }
      __syncwarp();
    }
  }

  __device__ void add_input_grads(const OwnCell& cell) const {
    float4 grad{};
    for (int other = 0; other < gru_.layout.groups; ++other)
      add_scaled(grad, 1, gru_.partials()[other * kWarp]);
    const float4 input = gru_.cell_at(gru_.slot)[gru_.layout.quads];
    const Pair<float> through = undecided_grad(op_.forward.logic, input.x, input.y, grad.z);
    if (cell.live && op_.grad_truth) op_.grad_truth[cell.index] += grad.x + through.a;
    __syncwarp();
    if (cell.live && op_.grad_falsity) op_.grad_falsity[cell.index] += grad.y + through.b;
    __syncwarp();
  }

  const DecideGrad& op_;
  GruBlock gru_;
};

ND_INLINE int live_cells(const DecideGrad& op) {
  return op.live_cells ? *op.live_cells * op.lanes : op.forward.cells;
}

__global__ void __launch_bounds__(kThreads, 1)
    decide_grad_kernel(const __grid_constant__ DecideGrad op, const GruLayout layout, float4* sums) {
  GruGradBlock block(op, layout);
  const int cells = live_cells(op);
  const Size start = Size{blockIdx.x} * layout.chunk;
  for (Size first = start; first < cells; first += Size{gridDim.x} * layout.chunk)
    block.run_chunk(first, cells, sums + Size{blockIdx.x} * sums_of_block(layout), first > start);
}

// A thread for each weight of a unit's gate: the hidden ones, the three input ones, both biases, and last
// one of the head's.
struct AddGruSums {
  static constexpr int kBlocksAtOnce = 16, kOtherWeights = kGruInputs + 3;
  DecideGrad op;
  GruLayout layout;
  const float* sums;
  int blocks;

  ND_INLINE Range range() const { return {3 * layout.hidden, layout.hidden + kOtherWeights, blocks}; }
  __device__ void at(int row, int column) const {
    constexpr int kByOne = 3, kInputBias = kGruInputs, kHiddenBias = kInputBias + 1, kHead = kHiddenBias + 1;
    const int hidden = layout.hidden, gate = row / hidden, unit = row - gate * hidden,
              other = column - hidden;
    const int projection = gate == kRecurrentRow ? kProjectedRow : gate,
              head = kHeadWeightRow + lesser(gate, 1);
    const int source = other == kHead ? head : other == kHiddenBias ? gate : projection;
    const int from_inputs = (3 * layout.quads + source) * kQuad + lesser(other, kByOne);
    const int from = unit * sums_of_unit(layout) * kQuad +
                     (other < 0 ? gate * layout.quads * kQuad + column : from_inputs);
    const GruGradient& grad = op.grad;
    float* to = gate == 0 ? grad.head_weight + unit : grad.head_bias;
    to = other == kHiddenBias ? grad.hidden_bias + row : to;
    to = other == kInputBias ? grad.input_bias + row : to;
    to = other < kInputBias ? grad.input_weight + row * kGruInputs + other : to;
    to = other < 0 ? grad.hidden_weight + row * hidden + column : to;
    const int used = lesser(blocks, (live_cells(op) + layout.chunk - 1) / layout.chunk);
    float total = 0;
    for (int first = 0; first < used; first += kBlocksAtOnce) {
      ND_DEVICE_UNROLL
      for (int block = first; block < first + kBlocksAtOnce; ++block)
        total += read_if(block < used, sums + from, Size{block} * sums_of_block(layout) * kQuad);
    }
    // The head's bias is the same for every unit, and is taken from the first.
    if (other != kHead || row <= hidden) *to += total;
  }
};

}  // namespace

void launch(Context& context, const DecideGrad& op) {
  constexpr int kMostBlocks = 216;
  const GruLayout layout = GruLayout::of(op.forward.gru.hidden);
  const int blocks = lesser(blocks_for(op.forward.cells, layout.chunk), kMostBlocks);
  if (blocks == 0) return;
  auto* sums = context.scratch_for<float4>(Size{blocks} * sums_of_block(layout));
  const std::size_t bytes =
      layout.size() * sizeof(float4) + sizeof(float) * layout.slab() * kGateRows * (layout.chunk + 1);
  start(context, decide_grad_kernel, blocks, kThreads, bytes, op, layout, sums);
  launch(context, AddGruSums{op, layout, reinterpret_cast<const float*>(sums), blocks});
}

}  // namespace ndprop::cuda
