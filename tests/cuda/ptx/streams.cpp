// Streams, events and graphs, with the rules of capture.
#include "tests/cuda/ptx/streams.hpp"

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <utility>

#include "tests/cuda/ptx/cost_model.hpp"

struct CUgraph_st {
  std::vector<ptx::Work> nodes;
};
struct CUgraphExec_st : CUgraph_st {};
struct CUstream_st {
  bool is_blocking = true;  // ordered with the legacy stream
  std::deque<ptx::Work> queue{};
  std::optional<CUgraph_st> capture{};
  bool is_spoilt = false;
};
struct CUevent_st {
  cudaStream_t stream = nullptr;
  std::shared_ptr<double> microseconds = std::make_shared<double>();
};

namespace ptx {
namespace {

struct Streams {
  std::recursive_mutex mutex;
  CUstream_st legacy;
  std::set<cudaStream_t> all{&legacy};
};
Streams& streams() {
  static auto* const state = new Streams;
  return *state;
}

thread_local cudaStream_t capturing = nullptr;
thread_local std::string cause;

CUstream_st& stream_of(cudaStream_t handle) {
  if (!handle || handle == cudaStreamLegacy) return streams().legacy;
  if (!streams().all.contains(handle))
    throw Refusal{cudaErrorInvalidResourceHandle, "the stream does not exist"};
  return *handle;
}

// After a fault, the rest is dropped.
void run_queue(CUstream_st& stream) {
  for (const Work& work : std::exchange(stream.queue, {})) work();
}

}  // namespace

void enqueue(cudaStream_t stream, Work work) {
  CUstream_st &own = stream_of(stream), &legacy = streams().legacy;
  if (own.capture) return own.capture->nodes.push_back(std::move(work));
  if (&own == &legacy) {
    if (capturing && capturing->is_blocking) forbid_in_capture("the legacy stream");
    for (cudaStream_t other : streams().all)
      if (other->is_blocking && other != &legacy) run_queue(*other);
  } else if (own.is_blocking) {
    run_queue(legacy);
  }
  own.queue.push_back(std::move(work));
}

void finish(cudaStream_t stream) {
  if (stream_of(stream).capture) forbid_in_capture("waiting");
  enqueue(stream, [] {});
  run_queue(stream_of(stream));
}

void finish_all() {
  for (cudaStream_t stream : streams().all) run_queue(*stream);
}

void forbid_in_capture(const std::string& call) {
  if (!capturing) return;
  capturing->is_spoilt = true;
  throw Refusal{cudaErrorStreamCaptureUnsupported, call + " is not allowed in a capture"};
}

cudaError_t api_call(const Work& body) try {
  const std::lock_guard lock(streams().mutex);
  body();
  return cudaSuccess;
} catch (const Refusal& refusal) {
  cause = refusal.cause;
  return last_status() = refusal.status;
} catch (const Fault& fault) {
  cause = fault.what();
  return last_status() = cudaErrorLaunchFailure;
}

const char* last_cause() { return cause.c_str(); }

cudaError_t& last_status() {
  thread_local cudaError_t status = cudaSuccess;
  return status;
}

}  // namespace ptx

using namespace ptx;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return api_call([&] {
    streams().all.insert(*stream = new CUstream_st{.is_blocking = flags != cudaStreamNonBlocking});
  });
}
cudaError_t cudaStreamCreate(cudaStream_t* stream) {
  return cudaStreamCreateWithFlags(stream, cudaStreamDefault);
}
cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return api_call([&] { finish(stream); });
}
cudaError_t cudaDeviceSynchronize() {
  return api_call([] {
    forbid_in_capture("waiting");
    finish_all();
  });
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return api_call([&] {
    finish(stream);
    streams().all.erase(stream);
    delete stream;
  });
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  return api_call([&] { *event = new CUevent_st; });
}
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return cudaEventCreate(event);
}
cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return api_call([&] { delete event; });
}
// Its clock is the model's.
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return api_call([&] {
    enqueue(event->stream = stream, [time = event->microseconds] {
      *time = 0;
      for (const auto& [name, record] : records()) *time += record.microseconds;
    });
  });
}
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return api_call([&] {
    if (!event->stream || streams().all.contains(event->stream)) finish(event->stream);
  });
}
cudaError_t cudaStreamWaitEvent(cudaStream_t /*stream*/, cudaEvent_t event, unsigned /*flags*/) {
  return cudaEventSynchronize(event);
}
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  return api_call(
      [&] { *milliseconds = static_cast<float>((*end->microseconds - *start->microseconds) / 1000); });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  return api_call([&] {
    if (&stream_of(stream) == &streams().legacy || stream->capture)
      throw Refusal{cudaErrorStreamCaptureUnsupported, "this stream cannot be captured"};
    capturing = stream;
    stream->capture.emplace();
  });
}
cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* status) {
  return api_call([&] {
    *status = stream_of(stream).capture ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
  });
}
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  return api_call([&] {
    capturing = nullptr;
    *graph = nullptr;
    std::optional<CUgraph_st> captured = std::exchange(stream_of(stream).capture, std::nullopt);
    if (!captured || std::exchange(stream->is_spoilt, false))
      throw Refusal{cudaErrorStreamCaptureInvalidated, "the capture was spoilt"};
    *graph = new CUgraph_st(std::move(*captured));
  });
}
cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  return api_call([&] { *executable = new CUgraphExec_st{*graph}; });
}
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  return api_call([&] {
    for (const Work& node : executable->nodes) enqueue(stream, node);
    ++graphs_launched();
  });
}
cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  return api_call([&] { delete graph; });
}
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  return api_call([&] { delete executable; });
}
