// Each example's best lane, by CUB, over offsets that a Thrust iterator works out.
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_segmented_reduce.cuh>

#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {

struct SegmentStart {
  int length;
  ND_INLINE int operator()(int segment) const { return segment * length; }
};

void launch(Context& context, const ArgMax& op) {
  using Best = cub::KeyValuePair<int, float>;
  static_assert(sizeof(Best) == sizeof(Choice));
  if (op.segments == 0) return;
  const auto starts =
      thrust::make_transform_iterator(thrust::counting_iterator<int>(0), SegmentStart{op.length});
  std::size_t bytes = 0;
  const auto reduce = [&](void* work) {
    check(cub::DeviceSegmentedReduce::ArgMax(work, bytes, op.values, reinterpret_cast<Best*>(op.choice),
                                             op.segments, starts, starts + 1, context.stream),
          "choosing columns");
  };
  reduce(nullptr);
  reduce(context.scratch(bytes));
}

}  // namespace ndprop::cuda
