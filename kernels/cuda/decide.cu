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

// The part of the backward pass between its matrix products, a thread a cell. `recurrent` comes in
// as hidden_weight · state + hidden_bias and leaves as its gradient; the other two are written.
__global__ void __launch_bounds__(kThreads, 1)
    gates_grad_kernel(const DecideGrad op, float* recurrent, float* grad_projection, float* inputs) {
  const Gru& gru = op.forward.gru;
  const Size cell = thread_number(), cells = op.forward.cells, gate = gru.hidden * cells;
  if (cell >= cells) return;
  const float truth = op.forward.truth[cell], falsity = op.forward.falsity[cell];
  const Triple<float> x{truth, falsity, undecided(op.forward.logic, truth, falsity)};
  const float from_head = op.grad_logit[cell];
  Triple<float> grad_x{};
  for (int unit = 0; unit < gru.hidden; ++unit) {
    const Size r = unit * cells + cell, z = r + gate, n = z + gate;
    const GruUnit<float> gates(gru, unit, x, {recurrent[r], recurrent[z], recurrent[n]});
    const float grad_next = op.grad_next_state[r] + from_head * gru.head_weight[unit];
    const Triple<float> grad = gates.grad(op.forward.state[r], recurrent[n], grad_next);
    if (op.grad_state) op.grad_state[r] += grad_next * gates.update;
    recurrent[r] = grad_projection[r] = grad.first;
    recurrent[z] = grad_projection[z] = grad.second;
    grad_projection[n] = grad.third;
    recurrent[n] = grad.third * gates.reset;
    add_input_grad(gru, unit, grad, grad_x);
  }
  inputs[cell] = x.first;
  inputs[cells + cell] = x.second;
  inputs[2 * cells + cell] = x.third;
  const Pair<float> through = undecided_grad(op.forward.logic, truth, falsity, grad_x.third);
  if (op.grad_truth) op.grad_truth[cell] += grad_x.first + through.a;
  if (op.grad_falsity) op.grad_falsity[cell] += grad_x.second + through.b;
}

}  // namespace

void launch(Context& context, const Decide& op) {
  start(context, decide_kernel, blocks_for(op.cells, kDecideThreads), kDecideThreads,
        sizeof(float) * op.gru.hidden * kDecideThreads, op);
}

void launch(Context& context, const DecideGrad& op) {
  const Decide& forward = op.forward;
  const Gru& gru = forward.gru;
  const int hidden = gru.hidden, gates = 3 * hidden, cells = forward.cells;
  auto* recurrent = static_cast<float*>(context.scratch(sizeof(float) * (2 * gates + kGruInputs) * cells));
  float *projection = recurrent + Size{gates} * cells, *inputs = projection + Size{gates} * cells;
  launch(context,
         Linear{hidden, gates, cells, forward.state, gru.hidden_weight, gru.hidden_bias, false, recurrent});
  start(context, gates_grad_kernel, blocks_for(cells, kThreads), kThreads, 0, op, recurrent, projection,
        inputs);
  if (op.grad_state)
    launch(context, LinearInputGrad{hidden, gates, cells, gru.hidden_weight, recurrent, op.grad_state});
  const GruGradient& grad = op.grad;
  launch(context, LinearWeightGrad{hidden, gates, cells, forward.state, recurrent, grad.hidden_weight,
                                   grad.hidden_bias});
  launch(context,
         LinearWeightGrad{kGruInputs, gates, cells, inputs, projection, grad.input_weight, grad.input_bias});
  launch(context, LinearWeightGrad{hidden, 1, cells, forward.next_state, op.grad_logit, grad.head_weight,
                                   grad.head_bias});
}

void launch(Context& context, const Iterate& op) {
  for (int i = 0; i < op.iterations; ++i) {
    launch(context, op.decide);
    launch(context, op.propagate);
  }
}

}  // namespace ndprop::cuda
