// The rest of the CUDA runtime: GPUs, memory, and launches. Linked first or preloaded, it takes the place of
// libcudart and the driver. NDPROP_PTX_GPUS is the number of GPUs. NDPROP_PTX_FAULT plays one with `no-code`
// for it, one that makes `wrong-copies`, or `exclusive` ones, each of which only the MPI rank of its number
// may use.
#include <cuda_runtime_api.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <utility>

#include "tests/cuda/ptx/grid.hpp"
#include "tests/cuda/ptx/streams.hpp"

using namespace ptx;

namespace {

constexpr int kSharedUnasked = 48 * 1024, kMostShared = 64 * 1024;  // sm_75's, the least of our targets

struct Function {
  const void* fat_binary;
  std::string symbol;
  std::unique_ptr<LoadedKernel> loaded{};
  int dynamic_shared_limit = 0;
};

std::map<const void*, Function>& functions() {
  static auto* const all = new std::map<const void*, Function>;
  return *all;
}

bool plays(std::string_view fault) {
  const char* chosen = std::getenv("NDPROP_PTX_FAULT");
  return chosen && chosen == fault;
}

int gpu_count() {
  const char* count = std::getenv("NDPROP_PTX_GPUS");
  return count ? std::stoi(count) : 1;
}

thread_local int current_gpu = 0;
thread_local bool has_context = false;
thread_local cudaLaunchConfig_t pushed_configuration;  // NOLINT(bugprone-throwing-static-initialization)

void start_context() {
  const char* rank = std::getenv("OMPI_COMM_WORLD_RANK");
  if (plays("exclusive") && (!rank || std::stoi(rank) != current_gpu))
    throw Refusal{cudaErrorDevicesUnavailable, "the GPU is another process's"};
  has_context = true;
  gpus_with_contexts().insert(current_gpu);
}

Function& loaded_function(const void* handle) {
  start_context();
  if (plays("no-code"))
    throw Refusal{cudaErrorNoKernelImageForDevice,
                  "no kernel image is available for execution on the device"};
  Function& function = functions().at(handle);
  if (function.loaded) return function;
  function.loaded = std::make_unique<LoadedKernel>(load_kernel(function.fat_binary, function.symbol));
  function.dynamic_shared_limit =
      kSharedUnasked - static_cast<int>(function.loaded->kernel.static_shared_bytes);
  return function;
}

void check_limits(const cudaLaunchConfig_t& config, const Function& function) {
  constexpr unsigned kMostGridYZ = 65535, kMostBlockZ = 64, kRegistersOfBlock = 65536,
                     kMostParameterBytes = 4096;
  const Kernel& kernel = function.loaded->kernel;
  const dim3 grid = config.gridDim, block = config.blockDim;
  const std::size_t threads = std::size_t{block.x} * block.y * block.z;
  if (grid.x == 0 || grid.y == 0 || grid.z == 0 || grid.x > INT32_MAX || grid.y > kMostGridYZ ||
      grid.z > kMostGridYZ || threads == 0 || std::cmp_greater(threads, kernel.most_threads) ||
      block.z > kMostBlockZ || threads * kernel.machine_registers > kRegistersOfBlock ||
      std::cmp_greater(config.dynamicSmemBytes, function.dynamic_shared_limit) ||
      kernel.parameter_bytes > kMostParameterBytes)
    throw Refusal{cudaErrorInvalidConfiguration, kernel.name + ": the launch is beyond a limit"};
}

template <class T, class Value>
cudaError_t answer(T* to, Value value) {
  *to = value;
  return cudaSuccess;
}

}  // namespace

int& ptx::graphs_launched() {
  static int count = 0;
  return count;
}

std::set<int>& ptx::gpus_with_contexts() {
  static auto* const gpus = new std::set<int>;
  return *gpus;
}

extern "C" {

// The driver.
int cuInit(unsigned /*flags*/) { return 0; }
int cuDeviceGetCount(int* count) { return answer(count, gpu_count()); }
int cuCtxGetCurrent(void** context) { return answer(context, has_context ? &current_gpu : nullptr); }

// What nvcc's host code calls. A fat binary is its own handle, and so is a kernel's host stub.
void** __cudaRegisterFatBinary(void* wrapper) { return static_cast<void**>(wrapper); }
void __cudaRegisterFatBinaryEnd(void** /*handle*/) {}
void __cudaUnregisterFatBinary(void** /*handle*/) {}
void __cudaRegisterVar(void** /*handle*/) {}
void __cudaRegisterFunction(void** handle, const char* stub, char* /*device_function*/, const char* symbol) {
  functions()[stub] = {static_cast<const void*>(handle), symbol};
}
cudaError_t __cudaGetKernel(const void** kernel, const void* stub) { return answer(kernel, stub); }
unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes, cudaStream_t stream) {
  pushed_configuration = {grid, block, shared_bytes, stream, nullptr, 0};
  return 0;
}
cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes,
                                       cudaStream_t* stream) {
  *grid = pushed_configuration.gridDim;
  *block = pushed_configuration.blockDim;
  *shared_bytes = pushed_configuration.dynamicSmemBytes;
  return answer(stream, pushed_configuration.stream);
}
cudaError_t __cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                               std::size_t shared_bytes, cudaStream_t stream) {
  return cudaLaunchKernel(kernel, grid, block, arguments, shared_bytes, stream);
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared_bytes, cudaStream_t stream) {
  const cudaLaunchConfig_t config{grid, block, shared_bytes, stream, nullptr, 0};
  return cudaLaunchKernelExC(&config, kernel, arguments);
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* config, const void* kernel, void** arguments) {
  return api_call([&] {
    const Function& function = loaded_function(kernel);
    check_limits(*config, function);
    LoadedKernel& loaded = *function.loaded;
    Launch launch{config->gridDim, config->blockDim, config->dynamicSmemBytes,
                  std::vector<std::byte>(loaded.kernel.parameter_bytes)};
    for (const Kernel::Parameter& parameter : loaded.kernel.parameters)
      std::memcpy(&launch.parameters[parameter.offset], *arguments++, parameter.bytes);
    enqueue(config->stream, [&loaded, launch] { loaded.run(launch); });
  });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*kernel*/) {
  return api_call([&] {
    if (plays("no-code")) loaded_function(nullptr);
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = 90;
  });
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute attribute, int value) {
  return api_call([&] {
    Function& function = loaded_function(kernel);
    if (attribute != cudaFuncAttributeMaxDynamicSharedMemorySize ||
        value + function.loaded->kernel.static_shared_bytes > kMostShared)
      throw Refusal{cudaErrorInvalidValue, "the attribute is beyond a limit"};
    function.dynamic_shared_limit = value;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* /*kernel*/,
                                                                   int /*threads*/,
                                                                   std::size_t /*shared_bytes*/,
                                                                   unsigned /*flags*/) {
  return answer(blocks, 8);
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return api_call([&] {
    forbid_in_capture("cudaMalloc");
    start_context();
    *memory = allocate(bytes);
    if (!*memory) throw Refusal{cudaErrorMemoryAllocation, "out of memory"};
  });
}

cudaError_t cudaFree(void* memory) {
  return api_call([&] {
    forbid_in_capture("cudaFree");
    finish_all();
    if (memory) release(memory);
  });
}

cudaError_t cudaFreeAsync(void* memory, cudaStream_t stream) {
  return api_call([&] { enqueue(stream, [memory] { release(memory); }); });
}

// Host memory is pageable: it is read at once, and a copy into it waits.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return api_call([&] {
    auto* target = static_cast<std::byte*>(to);
    const auto* source = static_cast<const std::byte*>(from);
    if (bytes == 0) return;
    if (kind == cudaMemcpyDeviceToDevice)
      return enqueue(stream, [=] { std::memcpy(on_host(target, bytes), on_host(source, bytes), bytes); });
    forbid_in_capture("a copy with pageable memory");
    if (kind == cudaMemcpyHostToDevice)
      return enqueue(stream, [target, staged = std::vector(source, source + bytes)] {
        std::ranges::copy(staged, on_host(target, staged.size()));
      });
    finish(stream);
    std::memcpy(target, on_host(source, bytes), bytes);
    if (plays("wrong-copies")) target[bytes - 1] ^= std::byte{0x40};
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  const cudaError_t status = cudaMemcpyAsync(to, from, bytes, kind, nullptr);
  return status == cudaSuccess ? cudaStreamSynchronize(nullptr) : status;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  return api_call([&] {
    enqueue(stream, [=] {
      std::memset(on_host(static_cast<std::byte*>(memory), bytes), value, bytes);
      record_launch("memset", memset_microseconds(bytes));
    });
  });
}

cudaError_t cudaGetDeviceCount(int* count) { return answer(count, gpu_count()); }
cudaError_t cudaGetDevice(int* gpu) { return answer(gpu, current_gpu); }
cudaError_t cudaSetDevice(int gpu) {
  return api_call([&] {
    if (gpu < 0 || gpu >= gpu_count()) throw Refusal{cudaErrorInvalidDevice, "there is no such GPU"};
    current_gpu = gpu;
    start_context();
  });
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*gpu*/) {
  *properties = {};
  std::ranges::copy("PTX interpreter", properties->name);
  return answer(&properties->major, 9);
}
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*gpu*/) {
  return api_call([&] {
    if (attribute != cudaDevAttrMaxSharedMemoryPerBlockOptin)
      throw Fault("the interpreter does not know attribute " + std::to_string(attribute));
    *value = kMostShared;
  });
}
cudaError_t cudaDriverGetVersion(int* version) { return answer(version, CUDART_VERSION); }
cudaError_t cudaRuntimeGetVersion(int* version) { return answer(version, CUDART_VERSION); }

cudaError_t cudaGetLastError() { return std::exchange(last_status(), cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_status(); }
const char* cudaGetErrorString(cudaError_t /*status*/) { return last_cause(); }
const char* cudaGetErrorName(cudaError_t /*status*/) { return last_cause(); }

}  // extern "C"
