#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

// Makes our GPU the thread's current one, and then gives the caller's back.
class Current {
 public:
  explicit Current(int gpu) noexcept : gpu_(gpu), previous_(gpu) {
    status = cudaGetDevice(&previous_);
    if (status == cudaSuccess && previous_ != gpu) status = cudaSetDevice(gpu);
  }
  Current(const Current&) = delete;
  Current& operator=(const Current&) = delete;
  ~Current() {
    if (previous_ != gpu_) cudaSetDevice(previous_);
  }
  cudaError_t status;

 private:
  int gpu_, previous_;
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
  explicit CudaDevice(const CudaSettings& settings) : context_(settings) {
    int count = 0, runtime = 0, driver = 0;
    check(cudaGetDeviceCount(&count), "looking for a GPU");
    check(cudaGetDevice(&gpu_), "choosing a GPU");
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, gpu_), "describing the GPU");
    check(cudaRuntimeGetVersion(&runtime), "asking its version");
    check(cudaDriverGetVersion(&driver), "asking the driver's version");
    description_ = concat("cuda (", properties.name, ", sm_", properties.major, properties.minor,
                          ", runtime ", runtime, ", driver ", driver, ')');
    if (properties.major * 10 + properties.minor < 75)
      throw Error("cannot use " + description_ + ": sm_75 or later is needed", Error::Kind::device);
    context_.open();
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
  int gpu_ = 0;
  std::string description_;
};

}  // namespace

void launch_bias(Context& context, const BiasClamp& op) { launch(context, op); }

}  // namespace ndprop::cuda

extern "C" __attribute__((visibility("default"))) ndprop::Device* ndprop_open_cuda(
    const ndprop::CudaSettings* settings) {
  return new ndprop::cuda::CudaDevice(*settings);
}
