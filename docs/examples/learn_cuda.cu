// As learn.cpp, for 256 gardens at once. Our kernels make the facts and use the gradients, and a
// whole step is one CUDA graph.
#include <cuda_runtime.h>

#include <cstdio>
#include <ndprop/ndprop.hpp>

constexpr int kLanes = 256;

__global__ void make_facts(const float* logit, float* rain, float* sprinkler) {
  rain[threadIdx.x] = 1 / (1 + expf(-logit[threadIdx.x]));
  sprinkler[threadIdx.x] = 0.2F;
}

__global__ void loss_gradient(const float* wet, float* grad_wet) {
  grad_wet[threadIdx.x] = wet[threadIdx.x] - 0.6F;
}

__global__ void descend(float* logit, const float* rain, float* grad_rain) {
  const int i = threadIdx.x;
  logit[i] -= 10 * grad_rain[i] * rain[i] * (1 - rain[i]);
  grad_rain[i] = 0;
}

static void check(cudaError_t status) {
  if (status != cudaSuccess) throw std::runtime_error(cudaGetErrorString(status));
}

int main() try {
  cudaStream_t stream;
  check(cudaStreamCreate(&stream));
  auto context = ndprop::Context::cuda(stream);
  const auto program = ndprop::Program::parse("wet :- rain. wet :- sprinkler.");
  ndprop::Layer layer(context, program, NDPROP_PRODUCT, kLanes);
  const auto row = [&](const char* name) { return (program.find_atom(name) - 1) * kLanes; };

  const int cells = layer.atoms() * kLanes;
  const size_t bytes = (4 * cells + kLanes) * sizeof(float);
  float* facts;
  check(cudaMalloc(&facts, bytes));
  check(cudaMemsetAsync(facts, 0, bytes, stream));
  float *truth = facts + cells, *grad_truth = truth + cells, *grad_facts = grad_truth + cells,
        *logit = grad_facts + cells;
  const std::vector<float> first(kLanes, -2);
  check(cudaMemcpyAsync(logit, first.data(), kLanes * sizeof(float), cudaMemcpyHostToDevice, stream));

  cudaGraph_t graph;
  cudaGraphExec_t step;
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
  make_facts<<<1, kLanes, 0, stream>>>(logit, facts + row("rain"), facts + row("sprinkler"));
  layer.forward(facts, nullptr, truth);
  loss_gradient<<<1, kLanes, 0, stream>>>(truth + row("wet"), grad_truth + row("wet"));
  layer.backward(facts, nullptr, grad_truth, grad_facts, nullptr);
  descend<<<1, kLanes, 0, stream>>>(logit, facts + row("rain"), grad_facts + row("rain"));
  check(cudaStreamEndCapture(stream, &graph));
  check(cudaGraphInstantiate(&step, graph));
  for (int i = 0; i < 200; ++i) check(cudaGraphLaunch(step, stream));

  float rain = 0;
  check(cudaMemcpyAsync(&rain, facts + row("rain"), sizeof rain, cudaMemcpyDeviceToHost, stream));
  check(cudaStreamSynchronize(stream));
  std::printf("rain: %.3f\n", rain);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
