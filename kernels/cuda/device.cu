// The CUDA back end as a Device, and the module's one entry.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

struct Gpu {
  int number;
  CurrentContext current_context;
};

// Makes our GPU the thread's current one, and then gives the caller's back. A thread that had no context
// stays with ours: choosing GPU 0 for it would start a context there, which takes much memory.
class Current {
 public:
  explicit Current(const Gpu& gpu) noexcept {
    void* context = nullptr;
    const bool had_context = gpu.current_context(&context) == 0 && context;
    status = cudaGetDevice(&previous_);
    if (status != cudaSuccess || previous_ == gpu.number) return;
    status = cudaSetDevice(gpu.number);
    restores_ = had_context;
  }
  Current(const Current&) = delete;
  Current& operator=(const Current&) = delete;
  ~Current() {
    if (restores_) cudaSetDevice(previous_);
  }
  cudaError_t status;

 private:
  int previous_ = 0;
  bool restores_ = false;
};

// A point in a stream, which the GPU stamps with its own clock.
class Event {
 public:
  Event() { check(cudaEventCreate(&handle), "making an event"); }
  Event(const Event&) = delete;
  Event& operator=(const Event&) = delete;
  ~Event() { cudaEventDestroy(handle); }
  cudaEvent_t handle = nullptr;
};

class CudaDevice final : public Device {
 public:
  CudaDevice(const CudaSettings& settings, CurrentContext current_context)
      : context_(settings), gpu_{settings.gpu, current_context} {
    int count = 0, runtime = 0, driver = 0;
    check(cudaGetDeviceCount(&count), "looking for a GPU");
    if (gpu_.number == CudaSettings::kCurrentGpu) check(cudaGetDevice(&gpu_.number), "choosing a GPU");
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, gpu_.number), "describing the GPU");
    check(cudaRuntimeGetVersion(&runtime), "asking its version");
    check(cudaDriverGetVersion(&driver), "asking the driver's version");
    description_ = concat("cuda (", properties.name, ", GPU ", gpu_.number, ", sm_", properties.major,
                          properties.minor, ", runtime ", runtime, ", driver ", driver, ')');
    on_gpu([&] {
      // Asking about a kernel loads it, so a GPU that we have no code for is refused here.
      cudaFuncAttributes attributes{};
      if (cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(&itemwise_kernel<Mix>)) !=
          cudaSuccess)
        throw Error(concat("cannot use ", description_, ": ", cudaGetErrorString(cudaGetLastError()),
                           "; update the driver, or build with -DCMAKE_CUDA_ARCHITECTURES=", properties.major,
                           properties.minor),
                    Error::Kind::device);
      context_.open(gpu_.number);
    });
  }
  ~CudaDevice() override {
    const Current current(gpu_);
    context_.close();
  }

  bool is_host() const override { return false; }
  std::string description() const override { return description_; }
  void* allocate(std::size_t bytes) override {
    void* memory = nullptr;
    on_gpu([&] { memory = context_.allocate(bytes); });
    return memory;
  }
  void release(void* memory) noexcept override {
    const Current current(gpu_);
    context_.release(memory);
  }
  void upload(void* to, const void* from, std::size_t bytes) override {
    copy(to, from, bytes, cudaMemcpyHostToDevice);
  }
  void download(void* to, const void* from, std::size_t bytes) override {
    copy(to, from, bytes, cudaMemcpyDeviceToHost);
  }
  void zero(void* memory, std::size_t bytes) override {
    on_gpu([&] { check(cudaMemsetAsync(memory, 0, bytes, context_.stream), "clearing memory"); });
  }
  void run(const Op& op) override {
    on_gpu([&] { std::visit([&](const auto& which) { launch(context_, which); }, op); });
  }
  void wait() override {
    on_gpu([&] { check(cudaStreamSynchronize(context_.stream), "running kernels"); });
  }

  // Calls share scratch memory, so an event orders each after the last, unless the caller is capturing.
  void on_stream(void* stream, const std::function<void()>& work) override {
    on_gpu([&] {
      auto *own = context_.stream, *other = stream ? static_cast<cudaStream_t>(stream) : own;
      cudaStreamCaptureStatus capture{};
      check(cudaStreamIsCapturing(other, &capture), "asking about the stream");
      const bool orders = capture == cudaStreamCaptureStatusNone;
      if (orders && context_.last_call)
        check(cudaStreamWaitEvent(other, context_.last_call), "ordering streams");
      if (!context_.last_call)
        check(cudaEventCreateWithFlags(&context_.last_call, cudaEventDisableTiming), "making an event");
      const auto leave = [&](Context* context) {
        if (orders) cudaEventRecord(context->last_call, other);
        context->stream = own;
      };
      const std::unique_ptr<Context, decltype(leave)> guard(&context_, leave);
      context_.stream = other;
      work();
    });
  }

  // The legacy stream cannot be captured.
  bool can_record() const override { return context_.stream && context_.stream != cudaStreamLegacy; }
  std::function<void()> record(const std::function<void()>& work) override {
    cudaGraphExec_t executable = nullptr;
    on_gpu([&] {
      cudaGraph_t graph = nullptr;
      std::exception_ptr failure;
      check(cudaStreamBeginCapture(context_.stream, cudaStreamCaptureModeThreadLocal), "starting a graph");
      try {
        work();
      } catch (...) {
        failure = std::current_exception();
      }
      const cudaError_t status = cudaStreamEndCapture(context_.stream, &graph);
      const std::unique_ptr<CUgraph_st, cudaError_t (*)(cudaGraph_t)> owner(graph, cudaGraphDestroy);
      if (failure) std::rethrow_exception(failure);
      check(status, "recording a graph");
      check(cudaGraphInstantiate(&executable, graph), "preparing a graph");
    });
    return [this, owner = std::shared_ptr<CUgraphExec_st>(executable, cudaGraphExecDestroy)] {
      on_gpu([&] { check(cudaGraphLaunch(owner.get(), context_.stream), "starting a graph"); });
    };
  }

  double time(const std::function<void()>& work) override {
    float milliseconds = 0;
    on_gpu([&] {
      const Event before, after;
      check(cudaEventRecord(before.handle, context_.stream), "starting the clock");
      work();
      check(cudaEventRecord(after.handle, context_.stream), "stopping the clock");
      check(cudaEventSynchronize(after.handle), "running kernels");
      check(cudaEventElapsedTime(&milliseconds, before.handle, after.handle), "reading the clock");
    });
    return milliseconds / 1e3;
  }

 private:
  template <class Work>
  void on_gpu(const Work& work) {
    const Current current(gpu_);
    check(current.status, "choosing the GPU");
    work();
  }
  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
    on_gpu([&] { check(cudaMemcpyAsync(to, from, bytes, kind, context_.stream), "copying"); });
    wait();
  }

  Context context_;
  Gpu gpu_;
  std::string description_;
};

}  // namespace

}  // namespace ndprop::cuda

extern "C" __attribute__((visibility("default"))) ndprop::Device* ndprop_open_cuda(
    const ndprop::CudaSettings* settings, ndprop::CurrentContext current_context) {
  return new ndprop::cuda::CudaDevice(*settings, current_context);
}
