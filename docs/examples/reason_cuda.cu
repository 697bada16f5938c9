// As reason.c, with the degrees and the learning in our own kernels, and a step as one CUDA graph.
#include <cuda_runtime.h>

#include <cstdio>
#include <ndprop/ndprop.hpp>

constexpr int kThrows = 8, kFaces = 2, kDice = 2;

struct State {
  float logits[kDice], degrees[kDice][kThrows][kFaces], grads[kDice][kThrows][kFaces],
      log_likelihoods[kThrows];
};

// A thread a die.
__global__ void descend(State* state) {
  const int die = threadIdx.x;
  for (int i = 0; i < kThrows; ++i) {
    const float *grad = state->grads[die][i], *degree = state->degrees[die][i];
    state->logits[die] += 0.25F * (grad[1] - grad[0]) * degree[0] * degree[1];
  }
  for (int i = 0; i < kThrows; ++i) {
    state->degrees[die][i][1] = 1 / (1 + expf(-state->logits[die]));
    state->degrees[die][i][0] = 1 - state->degrees[die][i][1];
    state->grads[die][i][0] = state->grads[die][i][1] = 0;
  }
}

static void check(cudaError_t status) {
  if (status != cudaSuccess) throw std::runtime_error(cudaGetErrorString(status));
}
static void check(ndprop_status status) {
  if (status != NDPROP_OK) throw ndprop::Error(status);
}

int main() try {
  const auto context = ndprop::Context::cuda(nullptr);
  const auto program = ndprop::Program::parse(
      "#external die(a,0..1). #external die(b,0..1). sum(A+2*B) :- die(a,A), die(b,B).");
  const char *dice[] = {"die(a,_)", "die(b,_)"}, *sum[] = {"sum(_)"};
  const ndprop_reasoner_options options{sizeof options, dice, kDice, sum, 1};
  ndprop_reasoner* reasoner;
  check(ndprop_reasoner_create(context.get(), program.get(), &options, &reasoner));

  cudaStream_t stream;
  State* state;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
  check(cudaMalloc(&state, sizeof(State)));
  check(cudaMemsetAsync(state, 0, sizeof(State), stream));
  const int32_t sums[kThrows] = {1, 1, 1, 1, 1, 3, 2, 0};
  const float* inputs[] = {state->degrees[0][0], state->degrees[1][0]};
  float* grads[] = {state->grads[0][0], state->grads[1][0]};
  ndprop_batch batch{sizeof batch, kThrows, inputs, sums};
  batch.stream = stream;
  const auto step = [&] {
    descend<<<1, kDice, 0, stream>>>(state);
    check(ndprop_reasoner_log_likelihood(reasoner, &batch, state->log_likelihoods, grads, nullptr));
  };

  // The first call compiles and allocates. Later ones with the same observations can be captured.
  step();
  cudaGraph_t graph;
  cudaGraphExec_t replay;
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
  step();
  check(cudaStreamEndCapture(stream, &graph));
  check(cudaGraphInstantiate(&replay, graph));
  for (int i = 0; i < 100; ++i) check(cudaGraphLaunch(replay, stream));

  State learnt;
  check(cudaMemcpyAsync(&learnt, state, sizeof learnt, cudaMemcpyDeviceToHost, stream));
  check(cudaStreamSynchronize(stream));
  std::printf("a: %.3f, b: %.3f\n", learnt.degrees[0][0][1], learnt.degrees[1][0][1]);
  ndprop_reasoner_destroy(reasoner);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
