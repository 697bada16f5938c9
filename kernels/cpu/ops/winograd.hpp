#pragma once
// 3×3 convolutions by Winograd's minimal filtering, F(2×2, 3×3) (Lavin and Gray, 2016).
//
// A patch of 2×2 outputs is Aᵀ[(G w Gᵀ) ⊙ (Bᵀ d B)]A, for a filter w and the 4×4 inputs d under the patch.
// That is 16 products where the direct sum has 36. The sum over channels moves inside the brackets, so each
// of the 16 points is one matrix product. A, B and G hold only 0, ±1 and ±1/2, so little accuracy is lost.
// The formula is linear in w and in d, so the gradients come from the same steps, transposed.
#include "kernels/cpu/ops/linear.hpp"

namespace ndprop::cpu::ND_ISA::winograd {

inline constexpr int kPoints = 16;

// With fewer channels the transforms cost more than the products save.
inline bool suits(const Sliding& window) {
  constexpr int kFewestChannels = 8;
  return window.size == 3 && window.stride == 1 &&
         lesser(window.in.channels, window.out.channels) >= kFewestChannels;
}

template <class V, int N>
struct Line {
  V at[N];
};

// Each matrix, as a function of a line, and its transpose.
struct ByB {
  ND_INLINE Line<Vector, 4> operator()(const Vector (&d)[4]) const {
    return {{d[0] - d[2], d[1] + d[2], d[2] - d[1], d[1] - d[3]}};
  }
};
struct BackByB {
  ND_INLINE Line<Vector, 4> operator()(const Vector (&v)[4]) const {
    return {{v[0], v[1] - v[2] + v[3], v[1] + v[2] - v[0], -v[3]}};
  }
};
struct ByA {
  ND_INLINE Line<Vector, 2> operator()(const Vector (&m)[4]) const {
    return {{m[0] + m[1] + m[2], m[1] - m[2] - m[3]}};
  }
};
struct BackByA {
  ND_INLINE Line<Vector, 4> operator()(const Vector (&y)[2]) const {
    return {{y[0], y[0] + y[1], y[0] - y[1], -y[1]}};
  }
};
struct ByG {
  ND_INLINE Line<float, 4> operator()(const float (&w)[3]) const {
    return {{w[0], (w[0] + w[2] + w[1]) / 2, (w[0] + w[2] - w[1]) / 2, w[2]}};
  }
};
struct BackByG {
  ND_INLINE Line<float, 3> operator()(const float (&u)[4]) const {
    return {{u[0] + (u[1] + u[2]) / 2, (u[1] - u[2]) / 2, (u[1] + u[2]) / 2 + u[3]}};
  }
};

// put(y, x, value) of the square get(y, x), with `Matrix` applied to its columns and then to its rows.
template <class Matrix, int In, int Out, class Get, class Put>
ND_INLINE void transform(const Get& get, const Put& put) {
  using V = decltype(get(0, 0));
  V half[Out][In];
#pragma GCC unroll 4
  for (int x = 0; x < In; ++x) {
    V column[In];
#pragma GCC unroll 4
    for (int y = 0; y < In; ++y) column[y] = get(y, x);
    const Line<V, Out> line = Matrix{}(column);
#pragma GCC unroll 4
    for (int y = 0; y < Out; ++y) half[y][x] = line.at[y];
  }
#pragma GCC unroll 4
  for (int y = 0; y < Out; ++y) {
    const Line<V, Out> line = Matrix{}(half[y]);
#pragma GCC unroll 4
    for (int x = 0; x < Out; ++x) put(y, x, line.at[x]);
  }
}

// A matrix for each point. They lie an odd number of cache lines apart, or all would fall in one cache set.
struct Points {
  float* values;
  int width;
  Size pitch;

  static Size pitch_for(Size rows, Size width) { return (pieces(rows * width, 16) | 1) * 16; }
  ND_INLINE float* matrix(Size point) const { return values + point * pitch; }
  ND_INLINE float* at(int y, int x, Size row, Size column) const {
    return matrix(4 * y + x) + row * width + column;
  }
};

// One patch of outputs, in one vector of images. Offsets are from a channel's first float.
struct Patch {
  static constexpr Size kOutside = -1;
  Size inputs[4][4], outputs[2][2];
  int live_columns;

  static Size count(const Sliding& window) {
    return pieces(window.out.height, 2) * pieces(window.out.width, 2) * pieces(window.columns, kVectorWidth);
  }

  // Past the last patch, all is outside.
  Patch(const Sliding& window, Size index) {
    const Size vectors = pieces(window.columns, kVectorWidth), across = pieces(window.out.width, 2);
    const Size column = index % vectors * kVectorWidth, top = index / vectors / across * 2,
               left = index / vectors % across * 2;
    const auto offset = [&](const Volume& image, Size y, Size x) {
      const bool inside = top < window.out.height && y >= 0 && y < image.height && x >= 0 && x < image.width;
      return inside ? (y * image.width + x) * window.columns + column : kOutside;
    };
    for (int i = 0; i < 16; ++i)
      inputs[i / 4][i % 4] = offset(window.in, top + i / 4 - window.padding, left + i % 4 - window.padding);
    for (int i = 0; i < 4; ++i) outputs[i / 2][i % 2] = offset(window.out, top + i / 2, left + i % 2);
    live_columns = static_cast<int>(window.columns - column);
  }

  ND_INLINE Vector read(const float* plane, Size offset) const {
    return offset == kOutside ? Vector{} : load_some<Vector>(plane + offset, live_columns);
  }
};

// The steps of all three passes. They take `run` patches at a time, as the columns of the points' matrices.
class Pass {
 public:
  Pass(Workers& workers, const Sliding& window, int run) : workers_(workers), window_(window), run_(run) {
    const int channels = window.in.channels, filters = window.out.channels, width = run * kVectorWidth;
    weights_ = {nullptr, channels, Points::pitch_for(filters, channels)};
    by_channel_ = {nullptr, width, Points::pitch_for(channels, width)};
    by_filter_ = {nullptr, width, Points::pitch_for(filters, width)};
    weights_.values = workers.scratch(kPoints * (weights_.pitch + by_channel_.pitch + by_filter_.pitch));
    by_channel_.values = weights_.matrix(kPoints);
    by_filter_.values = by_channel_.matrix(kPoints);
  }

  // Moves to the next run of patches, if there is one.
  bool advance() { return (first_patch_ += run_) < Patch::count(window_); }

  void transform_weights(const float* weight) const {
    each_weight([&, to = weights_](Size pair) ND_INLINE_LAMBDA {
      transform<ByG, 3, 4>([&](int y, int x) ND_INLINE_LAMBDA { return weight[9 * pair + 3 * y + x]; },
                           [&](int y, int x, float u) ND_INLINE_LAMBDA { *to.at(y, x, 0, pair) = u; });
    });
  }

  void clear_weights() const { memset(weights_.values, 0, sizeof(float) * kPoints * weights_.pitch); }

  void add_weights_to(float* grad_weight) const {
    each_weight([&, from = weights_](Size pair) ND_INLINE_LAMBDA {
      transform<BackByG, 4, 3>([&](int y, int x) ND_INLINE_LAMBDA { return *from.at(y, x, 0, pair); },
                               [&](int y, int x, float grad)
                                   ND_INLINE_LAMBDA { grad_weight[9 * pair + 3 * y + x] += grad; });
    });
  }

  void transform_inputs(const float* in) const {
    each_plane(window_.in, [in, to = by_channel_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<ByB, 4, 4>(
          [&](int y, int x) ND_INLINE_LAMBDA { return patch.read(in + place.plane, patch.inputs[y][x]); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA { store(to.at(y, x, place.row, place.column), v); });
    });
  }

  void add_inputs_to(float* grad_in) const {
    each_plane(window_.in, [grad_in, from = by_channel_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<BackByB, 4, 4>(
          [&](int y, int x) ND_INLINE_LAMBDA { return load<Vector>(from.at(y, x, place.row, place.column)); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA {
            if (patch.inputs[y][x] != Patch::kOutside)
              accumulate_some(grad_in + place.plane + patch.inputs[y][x], v, patch.live_columns);
          });
    });
  }

  void transform_output_grads(const float* grad_out) const {
    each_plane(window_.out, [grad_out, to = by_filter_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<BackByA, 2, 4>(
          [&](int y, int x)
              ND_INLINE_LAMBDA { return patch.read(grad_out + place.plane, patch.outputs[y][x]); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA { store(to.at(y, x, place.row, place.column), v); });
    });
  }

  void write_outputs(const Conv& op) const {
    each_plane(window_.out, [op, from = by_filter_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<ByA, 4, 2>(
          [&](int y, int x) ND_INLINE_LAMBDA { return load<Vector>(from.at(y, x, place.row, place.column)); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA {
            v += op.bias[place.row];
            if (patch.outputs[y][x] != Patch::kOutside)
              store_some(op.out + place.plane + patch.outputs[y][x], op.relu ? greater(Vector{}, v) : v,
                         patch.live_columns);
          });
    });
  }

  // From channels to filters, or `backwards`. The run must be one panel.
  void multiply(bool backwards) const {
    const int channels = window_.in.channels, filters = window_.out.channels;
    each_point([&](Size point) {
      const float* weights = weights_.matrix(point);
      const auto* from =
          reinterpret_cast<const Vector*>((backwards ? by_filter_ : by_channel_).matrix(point));
      auto* to = reinterpret_cast<Vector*>((backwards ? by_channel_ : by_filter_).matrix(point));
      multiply_panel<2>(backwards ? Matrix{weights, 1, channels} : Matrix{weights, channels, 1}, nullptr, 0,
                        backwards ? channels : filters, from, backwards ? filters : channels,
                        [to](int row, int i, Vector v) ND_INLINE_LAMBDA { to[2 * row + i] = v; });
    });
  }

  void add_weight_grads(float* grad_bias) const {
    constexpr Size kSumOfOutputs = 5;  // this point of BackByA is the plain sum of a patch's gradients
    each_point([&](Size point) {
      const LinearWeightGrad product{.inputs = window_.in.channels,
                                     .outputs = window_.out.channels,
                                     .columns = by_channel_.width,
                                     .in = by_channel_.matrix(point),
                                     .grad_out = by_filter_.matrix(point),
                                     .grad_weight = weights_.matrix(point),
                                     .grad_bias = point == kSumOfOutputs ? grad_bias : nullptr};
      for (int input = 0; input < product.inputs; input += kPanel)
        weight_grad_block(product, 0, product.outputs, input);
    });
  }

 private:
  // A channel of a patch: where the channel starts in its image, and where it lies in a point's matrix.
  struct Place {
    Size plane, row, column;
  };
  static constexpr Size kTransformCycles = 40;

  // Patches overlap, so a channel stays with one worker.
  template <class Body>
  void each_plane(const Volume& image, const Body& shared) const {
    for_each_range(workers_, image.channels, kTransformCycles * image.channels * run_,
                   [&](Size begin, Size end, int /*worker*/) {
                     const Body body = shared;
                     const Size plane = Size{image.area()} * window_.columns;
                     for (int i = 0; i < run_; ++i) {
                       const Patch patch(window_, first_patch_ + i);
                       for (Size row = begin; row < end; ++row)
                         body(patch, Place{row * plane, row, Size{i} * kVectorWidth});
                     }
                   });
  }

  template <class Body>
  void each_weight(const Body& body) const {
    for_each(workers_, pairs(), kTransformCycles * pairs(), false,
             [&](Size pair, int /*worker*/) ND_INLINE_LAMBDA { body(pair); });
  }

  template <class Body>
  void each_point(const Body& body) const {
    for_each(workers_, kPoints, kPoints * pairs() * run_, false,
             [&](Size point, int /*worker*/) { body(point); });
  }

  Size pairs() const { return Size{window_.in.channels} * window_.out.channels; }

  Workers& workers_;
  Sliding window_;
  int run_;
  Size first_patch_ = -run_;
  Points weights_{}, by_channel_{}, by_filter_{};
};

inline void convolve(Workers& workers, const Conv& op) {
  Pass pass(workers, op.window, kPanel / kVectorWidth);
  pass.transform_weights(op.weight);
  while (pass.advance()) {
    pass.transform_inputs(op.in);
    pass.multiply(/*backwards=*/false);
    pass.write_outputs(op);
  }
}

inline void add_input_grad(Workers& workers, const ConvInputGrad& op) {
  Pass pass(workers, op.window, kPanel / kVectorWidth);
  pass.transform_weights(op.weight);
  while (pass.advance()) {
    pass.transform_output_grads(op.grad_out);
    pass.multiply(/*backwards=*/true);
    pass.add_inputs_to(op.grad_in);
  }
}

inline void add_weight_grad(Workers& workers, const ConvWeightGrad& op) {
  constexpr int kColumnsAtOnce = 64;
  Pass pass(workers, op.window, kColumnsAtOnce / kVectorWidth);
  pass.clear_weights();
  while (pass.advance()) {
    pass.transform_inputs(op.in);
    pass.transform_output_grads(op.grad_out);
    pass.add_weight_grads(op.grad_bias);
  }
  pass.add_weights_to(op.grad_weight);
}

}  // namespace ndprop::cpu::ND_ISA::winograd
