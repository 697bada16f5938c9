#pragma once
// Streams, whose work waits until somebody waits for it. That is the latest that a GPU could run it, and so
// shows up code that takes it to be done.
#include <cuda_runtime_api.h>

#include <functional>
#include <mutex>
#include <set>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {

using Work = std::function<void()>;

// A call that the real runtime would refuse with this status.
struct Refusal {
  cudaError_t status;
  std::string cause;
};

// Onto the stream, or into the graph that it is capturing.
void enqueue(cudaStream_t stream, Work work);
void finish(cudaStream_t stream);
void finish_all();
// For a call that is not allowed while this thread captures. It spoils the capture, and throws.
void forbid_in_capture(const std::string& call);

// Runs the body of an API call, under the one lock, and turns what it throws into a status.
cudaError_t api_call(const Work& body);
const char* last_cause();
cudaError_t& last_status();

// For tests to look at.
int& graphs_launched();
std::set<int>& gpus_with_contexts();

}  // namespace ptx
