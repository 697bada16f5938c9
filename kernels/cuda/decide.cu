#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

constexpr int kDecideThreads = 64;  // so that the largest state fits in shared memory
constexpr int kUnitsAtOnce = 2;

// A thread a cell. Its old state waits in its own column of shared memory, so no barrier is needed
// and the update may be in place. All threads of a warp read the same weight: one broadcast.
__global__ void __launch_bounds__(kDecideThreads) decide_kernel(const Decide op) {
  const Size cell = thread_number(), cells = op.cells;
  if (cell >= cells) return;
  const Gru& gru = op.gru;
  const int hidden = gru.hidden;
  float* state = shared_memory + threadIdx.x;
  for (int k = 0; k < hidden; ++k) state[k * kDecideThreads] = op.state[k * cells + cell];
  const float truth = op.truth[cell], falsity = op.falsity[cell];
  const Triple<float> input{truth, falsity, undecided(op.logic, truth, falsity)};
  float logit = gru.head_bias[0];
  for (int first = 0; first < hidden; first += kUnitsAtOnce) {
    float sums[3 * kUnitsAtOnce];
    const float* rows[3 * kUnitsAtOnce];
    ND_DEVICE_UNROLL
    for (int i = 0; i < 3 * kUnitsAtOnce; ++i) {
      const int row = i % 3 * hidden + lesser(first + i / 3, hidden - 1);
      sums[i] = gru.hidden_bias[row];
      rows[i] = gru.hidden_weight + row * hidden;
    }
    for (int k = 0; k < hidden; ++k) {
      const float value = state[k * kDecideThreads];
      ND_DEVICE_UNROLL
      for (int i = 0; i < 3 * kUnitsAtOnce; ++i) sums[i] += rows[i][k] * value;
    }
    ND_DEVICE_UNROLL
    for (int i = 0; i < kUnitsAtOnce; ++i) {
      const int unit = first + i;
      if (unit >= hidden) continue;
      const float next = GruUnit<float>(gru, unit, input, {sums[3 * i], sums[3 * i + 1], sums[3 * i + 2]})
                             .next(state[unit * kDecideThreads]);
      logit += gru.head_weight[unit] * next;
      op.next_state[unit * cells + cell] = next;
    }
  }
  if (op.logit) op.logit[cell] = logit;
  if (op.next_falsity) op.next_falsity[cell] = falsify(falsity, input.third, logit);
}

}  // namespace

void launch(Context& context, const Decide& op) {
  start(context, decide_kernel, blocks_for(op.cells, kDecideThreads), kDecideThreads,
        sizeof(float) * op.gru.hidden * kDecideThreads, op);
}

}  // namespace ndprop::cuda
