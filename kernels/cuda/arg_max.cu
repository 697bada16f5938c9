#include <thrust/execution_policy.h>
#include <thrust/sequence.h>
#include <thrust/system_error.h>

#include <cub/device/device_segmented_reduce.cuh>

#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {

void launch(Context& context, const ArgMax& op) {
  using Best = cub::KeyValuePair<int, float>;
  static_assert(sizeof(Best) == sizeof(Choice));
  if (op.segments == 0) return;
  const auto reduce = [&](void* work, std::size_t& bytes, const int* offsets) {
    check(cub::DeviceSegmentedReduce::ArgMax(work, bytes, op.values, reinterpret_cast<Best*>(op.choice),
                                             op.segments, offsets, offsets ? offsets + 1 : offsets,
                                             context.stream),
          "choosing columns");
  };
  std::size_t work_bytes = 0;
  reduce(nullptr, work_bytes, nullptr);
  const std::size_t offset_count = (op.segments / 64 + 1) * std::size_t{64};
  auto* offsets = static_cast<int*>(context.scratch(offset_count * sizeof(int) + work_bytes));
  try {
    thrust::sequence(thrust::cuda::par_nosync.on(context.stream), offsets, offsets + op.segments + 1, 0,
                     op.length);
  } catch (const thrust::system_error& error) {
    throw Error(concat("Thrust failed while numbering segments: ", error.what()), Error::Kind::device);
  }
  reduce(offsets + offset_count, work_bytes, offsets);
}

}  // namespace ndprop::cuda
