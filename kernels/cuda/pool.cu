// Pooling, with a thread for each value that is written.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

struct PoolStops {
  Pool op;

  ND_INLINE Range range() const { return {op.window.out.size(), op.window.columns, 8}; }
  ND_INLINE void at(int row, int column) const {
    const Volume& out = op.window.out;
    op.at_stop<float>(row / out.area(), row / out.width % out.height, row % out.width, column);
  }
};

// An input pixel gathers from the windows that cover it.
struct PoolPixelGrads {
  PoolGrad op;

  ND_INLINE Range range() const { return {op.forward.window.in.size(), op.forward.window.columns, 8}; }
  ND_INLINE void at(int row, int column) const {
    const Sliding& window = op.forward.window;
    const int channel = row / window.in.area(), pixel = row % window.in.area();
    const int v = pixel / window.in.width + window.padding, u = pixel % window.in.width + window.padding;
    float sum = 0;
    for (int y = lesser(v / window.stride, window.out.height - 1);
         y >= 0 && y * window.stride + window.size > v; --y) {
      for (int x = lesser(u / window.stride, window.out.width - 1);
           x >= 0 && x * window.stride + window.size > u; --x) {
        const Size from =
            ((Size{channel} * window.out.height + y) * window.out.width + x) * window.columns + column;
        const float grad = op.grad_out[from];
        if (op.forward.takes_max)
          sum += op.forward.winner[from] == static_cast<float>(pixel) ? grad : 0;
        else
          sum += grad * op.forward.share();
      }
    }
    op.grad_in[Size{row} * window.columns + column] += sum;
  }
};

}  // namespace

void launch(Context& context, const Pool& op) { launch(context, PoolStops{op}); }
void launch(Context& context, const PoolGrad& op) { launch(context, PoolPixelGrads{op}); }

}  // namespace ndprop::cuda
