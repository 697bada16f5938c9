// A thread takes a column of a few classes. Over many, such as an example's sampled worlds, a warp does.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

constexpr int kMostClassesOfAThread = kWarp;

struct TallSoftmax {
  Softmax op;

  ND_INLINE Range range() const { return op.range(); }
  __device__ void by(const WarpCrew& crew, int /*row*/, int column) const {
    const auto cell = [&](int row) { return Size{row} * op.columns + column; };
    float top = -INFINITY, sum = 0;
    crew.each(op.classes, [&](int row) { top = greater(top, op.in[cell(row)]); });
    top = -crew.least(-top);
    crew.each(op.classes, [&](int row) { sum += Softmax::exponential(op.in[cell(row)] - top); });
    sum = crew.sum(sum);
    crew.each(op.classes,
              [&](int row) { op.out[cell(row)] = Softmax::exponential(op.in[cell(row)] - top) / sum; });
  }
};

struct TallSoftmaxGrad {
  SoftmaxGrad op;

  ND_INLINE Range range() const { return op.range(); }
  __device__ void by(const WarpCrew& crew, int /*row*/, int column) const {
    const auto cell = [&](int row) { return Size{row} * op.forward.columns + column; };
    float along = 0;
    crew.each(op.forward.classes,
              [&](int row) { along += op.grad_out[cell(row)] * op.forward.out[cell(row)]; });
    along = crew.sum(along);
    crew.each(op.forward.classes, [&](int row) {
      op.grad_in[cell(row)] += op.forward.out[cell(row)] * (op.grad_out[cell(row)] - along);
    });
  }
};

}  // namespace

void launch(Context& context, const Softmax& op) {
  if (op.classes > kMostClassesOfAThread) return launch_by_warps(context, TallSoftmax{op});
  launch<Softmax>(context, op);
}

void launch(Context& context, const SoftmaxGrad& op) {
  if (op.forward.classes > kMostClassesOfAThread) return launch_by_warps(context, TallSoftmaxGrad{op});
  launch<SoftmaxGrad>(context, op);
}

}  // namespace ndprop::cuda
