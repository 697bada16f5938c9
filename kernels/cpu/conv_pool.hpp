#pragma once
// Forward, a vector holds one pixel of several images. Backward, pooling and ReLU leave most
// gradients zero, at other places in each image; so that pass lays images out one by one, channels
// last, and visits only the windows that won.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

template <int Filters>
ND_INLINE void convolve_pool(const ConvPool& op, const Vector* tile, int filter, int y, int x, int lane) {
  Vector sums[Filters][4];
#pragma GCC unroll 3
  for (int f = 0; f < Filters; ++f)
    sums[f][0] = sums[f][1] = sums[f][2] = sums[f][3] = splat<Vector>(op.bias[filter + f]);
  const int corner = 2 * (y * op.side + x);
  const Size side = op.side, filter_size = Size{op.channels} * kTaps;
  const float* weights = op.weight + filter * filter_size;
  for (int channel = 0; channel < op.channels; ++channel) {
    const Vector* row = tile + channel * side * side + corner;
    for (int ky = 0; ky < kWindow; ++ky, row += side) {
#pragma GCC unroll 1
      for (int kx = 0; kx < kWindow; ++kx, ++weights) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
          const Vector pixel = row[kx + (i / 2) * side + i % 2];
#pragma GCC unroll 3
          for (int f = 0; f < Filters; ++f) sums[f][i] += weights[f * filter_size] * pixel;
        }
      }
    }
  }
#pragma GCC unroll 3
  for (int f = 0; f < Filters; ++f) {
    const Size index = ((Size{filter + f} * op.pooled() + y) * op.pooled() + x) * op.lanes + lane;
    op.finish(index, op.lanes - lane, corner, sums[f][0], sums[f][1], sums[f][2], sums[f][3]);
  }
}

inline void launch(Workers& workers, const ConvPool& shared) {
  const int pixels = shared.channels * shared.side * shared.side, pooled = shared.pooled();
  float* scratch = workers.scratch(Size{pixels} * kLanes * workers.count());
  const Size tiles = pieces(shared.lanes, kLanes);
  for_each(workers, tiles, tiles * pixels * shared.filters * kTaps, false, [&](Size piece, int worker) {
    const ConvPool op = shared;
    Vector* tile = reinterpret_cast<Vector*>(scratch) + Size{pixels} * worker;
    const int lane = static_cast<int>(piece) * kLanes;
    for (int i = 0; i < pixels; ++i)
      tile[i] = load_some<Vector>(op.in + Size{i} * op.lanes + lane, op.lanes - lane);
    for (int y = 0; y < pooled; ++y) {
      for (int x = 0; x < pooled; ++x) {
        int filter = 0;
        for (; filter + 3 <= op.filters; filter += 3) convolve_pool<3>(op, tile, filter, y, x, lane);
        for (; filter < op.filters; ++filter) convolve_pool<1>(op, tile, filter, y, x, lane);
      }
    }
  });
}

class SparseConvGrad {
 public:
  static constexpr int kImages = 8;
  static constexpr int kRun = kLanes < 8 ? kLanes : 8;  // a window's row is taken this many floats at a time
  using Run = float __attribute__((vector_size(4 * kRun)));

  explicit SparseConvGrad(const ConvPoolGrad& op)
      : op_(op),
        area_(op.forward.side * op.forward.side),
        depth_(op.grad_in ? static_cast<int>(pieces(op.forward.channels, kRun)) * kRun : op.forward.channels),
        row_(static_cast<int>(pieces(Size{kWindow} * depth_, kRun)) * kRun),
        image_(area_ * depth_ + 16),
        outputs_(op.forward.pooled() * op.forward.pooled()) {}

  // Packed weights and their gradients are [filter][5][row_], then a bias for each filter.
  Size packed_floats() const { return pieces(Size{op_.forward.filters} * (kWindow * row_ + 1), 16) * 16; }
  Size worker_floats() const { return pieces(Size{2} * kImages * (image_ + outputs_), 16) * 16; }

  template <class Visit>
  void for_each_weight(const Visit& visit) const {
    Size i = 0;
    for (int filter = 0; filter < op_.forward.filters; ++filter)
      for (int channel = 0; channel < op_.forward.channels; ++channel)
        for (int ky = 0; ky < kWindow; ++ky)
          for (int kx = 0; kx < kWindow; ++kx)
            visit(i++, Size{filter * kWindow + ky} * row_ + kx * depth_ + channel);
  }
  Size packed_bias(int filter) const { return Size{op_.forward.filters} * kWindow * row_ + filter; }

  void run_tile(int lane, const float* weights, float* partial, float* scratch) const {
    const int count = lesser(kImages, op_.forward.lanes - lane);
    float *images = scratch, *grads = images + kImages * image_;
    auto* hits = reinterpret_cast<Hit*>(grads + kImages * image_);
    memset(scratch, 0, sizeof(float) * (op_.grad_in ? 2 : 1) * kImages * image_);
    for_each_pixel(lane, count, [&](Size outer, int inner) { images[inner] = op_.forward.in[outer]; });
    for (int filter = 0; filter < op_.forward.filters; ++filter) {
      const Hit* end = find_hits(filter, lane, count, hits, partial[packed_bias(filter)]);
      for (int run = 0; run < row_; run += kRun) {
        const Size at = Size{filter} * kWindow * row_ + run;
        add_windows(hits, end, images + run, partial + at);
        if (op_.grad_in) spread_weights(hits, end, weights + at, grads + run);
      }
    }
    if (op_.grad_in)
      for_each_pixel(lane, count, [&](Size outer, int inner) { op_.grad_in[outer] += grads[inner]; });
  }

 private:
  struct __attribute__((may_alias)) Hit {
    int offset;
    float grad;
  };

  template <class Visit>
  ND_INLINE void for_each_pixel(int lane, int count, const Visit& visit) const {
    const int image = image_;
    for (int channel = 0; channel < op_.forward.channels; ++channel) {
      for (int pixel = 0; pixel < area_; ++pixel) {
        const Size outer = Size{channel * area_ + pixel} * op_.forward.lanes + lane;
        const int inner = pixel * depth_ + channel;
#pragma GCC unroll 8
        for (int i = 0; i < kImages; ++i)
          if (i < count) visit(outer + i, inner + i * image);
      }
    }
  }

  Hit* find_hits(int filter, int lane, int count, Hit* hit, float& grad_bias) const {
    using Places = int __attribute__((vector_size(4 * kRun)));
    Places starts{};
    for (int i = 0; i < kRun; ++i) starts[i] = i * image_;
    const int depth = depth_, image = image_;
    const Size lanes = op_.forward.lanes, first = Size{filter} * outputs_ * lanes + lane,
               end = first + outputs_ * lanes;
    const float *winners = op_.forward.winner, *grads = op_.grad_out;
    Run sum{};
    for (Size at = first; at < end; at += lanes) {
      for (int i = 0; i < count; i += kRun) {
        const Run winner = load_some<Run>(winners + at + i, count - i);
        const Run grad = winner >= 0.0F ? load_some<Run>(grads + at + i, count - i) : Run{};
        const Places offset = __builtin_convertvector(winner, Places) * depth + starts + i * image,
                     live = grad != 0.0F;
        sum += grad;
#pragma GCC unroll 8
        for (int k = 0; k < kRun; ++k) {
          *hit = {offset[k], grad[k]};
          hit -= live[k];
        }
      }
    }
    grad_bias = 0;
    for (int k = 0; k < kRun; ++k) grad_bias += sum[k];
    return hit;
  }

  void add_windows(const Hit* hit, const Hit* end, const float* images, float* partial) const {
    const Size pitch = Size{op_.forward.side} * depth_;
    Run sums[kWindow] = {};
    for (; hit != end; ++hit) {
      const float* window = images + hit->offset;
#pragma GCC unroll 5
      for (int ky = 0; ky < kWindow; ++ky) sums[ky] += hit->grad * load<Run>(window + ky * pitch);
    }
#pragma GCC unroll 5
    for (int ky = 0; ky < kWindow; ++ky) store(partial + ky * row_, sums[ky]);
  }

  void spread_weights(const Hit* hit, const Hit* end, const float* weights, float* grads) const {
    const Size pitch = Size{op_.forward.side} * depth_;
    Run rows[kWindow];
#pragma GCC unroll 5
    for (int ky = 0; ky < kWindow; ++ky) rows[ky] = load<Run>(weights + ky * row_);
    for (; hit != end; ++hit) {
      float* window = grads + hit->offset;
      const float grad = hit->grad;
#pragma GCC unroll 5
      for (int ky = 0; ky < kWindow; ++ky) accumulate(window + ky * pitch, grad * rows[ky]);
    }
  }

  ConvPoolGrad op_;
  int area_, depth_, row_, image_, outputs_;
};

inline void launch(Workers& workers, const ConvPoolGrad& op) {
  if (op.forward.lanes == 0) return;
  const SparseConvGrad pass(op);
  const Size tiles = pieces(op.forward.lanes, SparseConvGrad::kImages), packed = pass.packed_floats();
  float* weights = workers.scratch(packed * (tiles + 1) + pass.worker_floats() * workers.count());
  float *partials = weights + packed, *scratch = partials + packed * tiles;
  if (op.grad_in) {
    memset(weights, 0, sizeof(float) * packed);
    pass.for_each_weight([&](Size plain, Size at) { weights[at] = op.forward.weight[plain]; });
  }
  for_each(workers, tiles, tiles * pass.worker_floats() * 8, false, [&](Size tile, int worker) {
    pass.run_tile(static_cast<int>(tile) * SparseConvGrad::kImages, weights, partials + packed * tile,
                  scratch + pass.worker_floats() * worker);
  });
  // In tile order, so that the sum is the same for any number of threads.
  const Size used = pass.packed_bias(op.forward.filters);
  for (Size tile = 1; tile < tiles; ++tile)
    for (Size i = 0; i < used; i += kLanes) {
      const int count = static_cast<int>(used - i);
      accumulate_some(partials + i, load_some<Vector>(partials + packed * tile + i, count), count);
    }
  pass.for_each_weight([&](Size plain, Size at) { op.grad_weight[plain] += partials[at]; });
  for (int filter = 0; filter < op.forward.filters; ++filter)
    op.grad_bias[filter] += partials[pass.packed_bias(filter)];
}

}  // namespace ndprop::cpu::ND_ISA
