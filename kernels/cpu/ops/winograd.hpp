#pragma once
// 3×3 and 5×5 convolutions by minimal filtering, a patch of outputs at a time. The sum over channels moves
// inside the transforms, so each point is one matrix product.
#include "kernels/cpu/ops/linear.hpp"
#include "kernels/cpu/ops/minimal_filtering.hpp"

namespace ndprop::cpu::ND_ISA::winograd {

// With fewer channels the transforms cost more than the products save.
inline bool suits(const Sliding& window) {
  constexpr int kFewestChannels = 8;
  return (window.size == 3 || window.size == 5) && window.stride == 1 &&
         lesser(window.in.channels, window.out.channels) >= kFewestChannels;
}

inline constexpr int kLongestRun = 64 / kVectorWidth;  // of patches

// A matrix for each point. They lie an odd number of cache lines apart, or all would fall in one cache set.
template <int Side>
struct Points {
  float* values;
  int width;
  Size pitch;

  static Size pitch_for(Size rows, Size width) { return (pieces(rows * width, 16) | 1) * 16; }
  ND_INLINE float* matrix(Size point) const { return values + point * pitch; }
  ND_INLINE float* at(int y, int x, Size row, Size column) const {
    return matrix(Side * y + x) + row * width + column;
  }
};

// Where a channel starts in its image, and where the next one does. A patch's pixels lie too far apart for
// the processor to foresee, and waiting for them took longer than the transform. So each use fetches the
// next.
struct Plane {
  Size start, next;

  template <class Float>
  ND_INLINE Float* pixel(Float* image, Size offset) const {
    __builtin_prefetch(image + next + offset);
    return image + start + offset;
  }
};

// One patch of outputs, in one vector of images. Offsets are from a channel's first float.
template <class Scheme>
struct Patch {
  static constexpr Size kOutside = -1;
  static constexpr int kIn = Scheme::kPoints, kOut = Scheme::kOutputs;
  Size inputs[kIn][kIn], outputs[kOut][kOut];
  int live_columns;

  static Size count(const Sliding& window) {
    return pieces(window.out.height, kOut) * pieces(window.out.width, kOut) *
           pieces(window.columns, kVectorWidth);
  }

  Patch() = default;
  // Past the last patch, all is outside.
  Patch(const Sliding& window, Size index) {
    const Size vectors = pieces(window.columns, kVectorWidth), across = pieces(window.out.width, kOut);
    const Size column = index % vectors * kVectorWidth, top = index / vectors / across * kOut,
               left = index / vectors % across * kOut;
    const auto offset = [&](const Volume& image, Size y, Size x) {
      const bool inside = top < window.out.height && y >= 0 && y < image.height && x >= 0 && x < image.width;
      return inside ? (y * image.width + x) * window.columns + column : kOutside;
    };
    for (int i = 0; i < kIn * kIn; ++i)
      inputs[i / kIn][i % kIn] =
          offset(window.in, top + i / kIn - window.padding, left + i % kIn - window.padding);
    for (int i = 0; i < kOut * kOut; ++i)
      outputs[i / kOut][i % kOut] = offset(window.out, top + i / kOut, left + i % kOut);
    live_columns = static_cast<int>(window.columns - column);
  }

  ND_INLINE Vector read(const float* image, Plane plane, Size offset) const {
    return offset == kOutside ? Vector{} : load_some<Vector>(plane.pixel(image, offset), live_columns);
  }
};

// The steps of all three passes. They take `run` patches at a time, as the columns of the points' matrices.
template <class Scheme>
class Pass {
  static constexpr int kSide = Scheme::kPoints, kPoints = kSide * kSide, kOut = Scheme::kOutputs,
                       kSize = Scheme::kSize;
  using Points = winograd::Points<kSide>;
  using Patch = winograd::Patch<Scheme>;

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
    each_vector_of_weights([&, to = weights_](Size pair) ND_INLINE_LAMBDA {
      Vector taps[kSize * kSize];
      load_turned<kSize * kSize>(weight + pair * kSize * kSize, pairs() - pair, taps);
      transform<Scheme::by_g, kSize>([&](int y, int x) ND_INLINE_LAMBDA { return taps[y * kSize + x]; },
                                     [&](int y, int x, Vector u)
                                         ND_INLINE_LAMBDA { store(to.at(y, x, 0, pair), u); });
    });
  }

  void clear_weights() const { memset(weights_.values, 0, sizeof(float) * kPoints * weights_.pitch); }

  void add_weights_to(float* grad_weight) const {
    each_vector_of_weights([&, from = weights_](Size pair) ND_INLINE_LAMBDA {
      Vector taps[kSize * kSize];
      transform<Scheme::back_by_g, kSide>(
          [&](int y, int x) ND_INLINE_LAMBDA { return load<Vector>(from.at(y, x, 0, pair)); },
          [&](int y, int x, Vector grad) ND_INLINE_LAMBDA { taps[y * kSize + x] = grad; });
      accumulate_turned<kSize * kSize>(grad_weight + pair * kSize * kSize, pairs() - pair, taps);
    });
  }

  void transform_inputs(const float* in) const {
    each_plane(window_.in, [in, to = by_channel_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<Scheme::by_b, kSide>(
          [&](int y, int x) ND_INLINE_LAMBDA { return patch.read(in, place.plane, patch.inputs[y][x]); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA { store(to.at(y, x, place.row, place.column), v); });
    });
  }

  void add_inputs_to(float* grad_in) const {
    each_plane(window_.in, [grad_in, from = by_channel_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<Scheme::back_by_b, kSide>(
          [&](int y, int x) ND_INLINE_LAMBDA { return load<Vector>(from.at(y, x, place.row, place.column)); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA {
            if (patch.inputs[y][x] != Patch::kOutside)
              accumulate_some(place.plane.pixel(grad_in, patch.inputs[y][x]), v, patch.live_columns);
          });
    });
  }

  void transform_output_grads(const float* grad_out) const {
    each_plane(window_.out, [grad_out, to = by_filter_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<Scheme::back_by_a, kOut>(
          [&](int y, int x)
              ND_INLINE_LAMBDA { return patch.read(grad_out, place.plane, patch.outputs[y][x]); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA { store(to.at(y, x, place.row, place.column), v); });
    });
  }

  void write_outputs(const Conv& op) const {
    each_plane(window_.out, [op, from = by_filter_](const Patch& patch, Place place) ND_INLINE_LAMBDA {
      transform<Scheme::by_a, kSide>(
          [&](int y, int x) ND_INLINE_LAMBDA { return load<Vector>(from.at(y, x, place.row, place.column)); },
          [&](int y, int x, Vector v) ND_INLINE_LAMBDA {
            v += op.bias[place.row];
            if (patch.outputs[y][x] != Patch::kOutside)
              store_some(place.plane.pixel(op.out, patch.outputs[y][x]), op.relu ? greater(Vector{}, v) : v,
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
    constexpr Size kSumOfOutputs = kSide + 1;  // the point (1, 1) holds the plain sum of a patch's gradients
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
    Plane plane;
    Size row, column;
  };
  static constexpr Size kTransformCycles = 3 * kPoints;

  // Patches overlap, so a channel stays with one worker.
  template <class Body>
  void each_plane(const Volume& image, const Body& shared) const {
    for_each_range(workers_, image.channels, kTransformCycles * image.channels * run_,
                   [&](Size begin, Size end, int /*worker*/) {
                     const Body body = shared;
                     const Size floats = Size{image.area()} * window_.columns;
                     Patch patches[kLongestRun];
                     for (int i = 0; i < run_; ++i) patches[i] = Patch(window_, first_patch_ + i);
                     for (Size row = begin; row < end; ++row) {
                       const Plane plane{row * floats, lesser(row + 1, end - 1) * floats};
                       for (int i = 0; i < run_; ++i)
                         body(patches[i], Place{plane, row, Size{i} * kVectorWidth});
                     }
                   });
  }

  template <class Body>
  void each_vector_of_weights(const Body& body) const {
    const Size vectors = pieces(pairs(), kVectorWidth);
    for_each(workers_, vectors, kTransformCycles * vectors, false,
             [&](Size vector, int /*worker*/) ND_INLINE_LAMBDA { body(vector * kVectorWidth); });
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

template <class Scheme>
void run(Workers& workers, const Conv& op) {
  Pass<Scheme> pass(workers, op.window, kPanel / kVectorWidth);
  pass.transform_weights(op.weight);
  while (pass.advance()) {
    pass.transform_inputs(op.in);
    pass.multiply(/*backwards=*/false);
    pass.write_outputs(op);
  }
}

template <class Scheme>
void run(Workers& workers, const ConvInputGrad& op) {
  Pass<Scheme> pass(workers, op.window, kPanel / kVectorWidth);
  pass.transform_weights(op.weight);
  while (pass.advance()) {
    pass.transform_output_grads(op.grad_out);
    pass.multiply(/*backwards=*/true);
    pass.add_inputs_to(op.grad_in);
  }
}

template <class Scheme>
void run(Workers& workers, const ConvWeightGrad& op) {
  Pass<Scheme> pass(workers, op.window, kLongestRun);
  pass.clear_weights();
  while (pass.advance()) {
    pass.transform_inputs(op.in);
    pass.transform_output_grads(op.grad_out);
    pass.add_weight_grads(op.grad_bias);
  }
  pass.add_weights_to(op.grad_weight);
}

// Large patches take fewer products for an output, but more of them may stick out of the image.
template <class Operation>
void launch(Workers& workers, const Operation& op) {
  if (op.window.size == TwoOfFive::kSize) return run<TwoOfFive>(workers, op);
  const auto products = [&]<class Scheme>(Scheme /*tag*/) {
    return Patch<Scheme>::count(op.window) * Scheme::kPoints * Scheme::kPoints;
  };
  if (products(FourOfThree{}) < products(TwoOfThree{}))
    run<FourOfThree>(workers, op);
  else
    run<TwoOfThree>(workers, op);
}

}  // namespace ndprop::cpu::ND_ISA::winograd
