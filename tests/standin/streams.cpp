// Streams run their work at once, unless they are being captured into a graph.
#include <array>
#include <chrono>
#include <optional>
#include <utility>
#include <vector>

#include "tests/standin/memory.hpp"

struct Stream {};
struct StreamEvent {
  std::optional<std::chrono::steady_clock::time_point> stamp;
  bool awaited = false;
};
struct Graph {
  std::vector<std::function<cudaError_t()>> nodes;
};

namespace {

struct Capture {
  cudaStream_t stream = nullptr;
  Graph graph;
  bool spoilt = false;
} capture;

}  // namespace

bool standin::outside_capture() {
  capture.spoilt = capture.stream != nullptr;
  return !capture.spoilt;
}

cudaError_t cudaGraphGetNodes(cudaGraph_t graph, std::nullptr_t /*nodes*/, std::size_t* count) {
  *count = graph->nodes.size();
  return cudaSuccess;
}

cudaError_t standin::enqueue(cudaStream_t stream, std::function<cudaError_t()> work) {
  if (stream && stream == capture.stream) {
    capture.graph.nodes.push_back(std::move(work));
    return cudaSuccess;
  }
  // Work on another stream would be missing from the graph.
  if (!outside_capture()) return cudaErrorStreamCaptureUnsupported;
  const Unlocked unlocked;
  const cudaError_t status = work();
  return Unlocked::margins_intact() ? status : cudaErrorIllegalAddress;
}

const char* cudaGetErrorString(cudaError_t status) {
  constexpr std::array kTexts{"no error",
                              "invalid argument",
                              "out of memory",
                              "invalid launch configuration",
                              "a write outside its allocation",
                              "threads wait at a barrier or shuffle that others never reach",
                              "not permitted during a capture",
                              "the capture was spoilt"};
  return kTexts.at(status);
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  *event = new StreamEvent;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return standin::enqueue(stream, [event] {
    *event = {std::chrono::steady_clock::now(), false};
    return cudaSuccess;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  event->awaited = true;
  return cudaStreamSynchronize(nullptr);
}

// A GPU may not have reached an event that nobody waited for.
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->stamp || !end->stamp || !end->awaited) return cudaErrorInvalidValue;
  *milliseconds = std::chrono::duration<float, std::milli>(*end->stamp - *start->stamp).count();
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new Stream;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) {
  return standin::outside_capture() ? cudaSuccess : cudaErrorStreamCaptureUnsupported;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  if (!stream || capture.stream) return cudaErrorStreamCaptureUnsupported;
  capture = {stream, {}, false};
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  if (stream != capture.stream) return cudaErrorInvalidValue;
  Capture ended = std::exchange(capture, {});
  *graph = ended.spoilt ? nullptr : new Graph(std::move(ended.graph));
  return ended.spoilt ? cudaErrorStreamCaptureInvalidated : cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph) {
  *executable = new Graph(*graph);
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  for (const auto& node : executable->nodes)
    if (const cudaError_t status = standin::enqueue(stream, node); status != cudaSuccess) return status;
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}
