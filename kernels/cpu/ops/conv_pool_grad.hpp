#pragma once
// Pooling and ReLU leave most gradients zero, at other places in each image. So this pass lays images
// out one by one, channels last, and visits only the windows that won.
#include "kernels/cpu/ops/conv_pool_weights.hpp"
#include "kernels/cpu/transpose.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kGradImages = 8, kSquare = kVectorWidth < kGradImages ? kVectorWidth : kGradImages;
using Square = float __attribute__((vector_size(4 * kSquare)));
using Places = int __attribute__((vector_size(4 * kSquare)));
using Place = int __attribute__((may_alias));

#ifdef ND_AVX2
// For each mask of 8 bits, the numbers of its set bits.
struct SetBits {
  std::uint8_t numbers[256][8] = {};

  constexpr SetBits() {
    for (int mask = 0; mask < 256; ++mask)
      for (int bit = 0, found = 0; bit < 8; ++bit)
        if (mask >> bit & 1) numbers[mask][found++] = static_cast<std::uint8_t>(bit);
  }
};
#endif

// Writes the elements whose gradient is not zero, and returns how many. It may write a whole vector.
ND_INLINE int keep_nonzero(Square grad, Places offset, float* grads, Place* offsets) {
#if defined(ND_AVX512)
  const __mmask8 live = _mm256_cmp_ps_mask(grad, Square{}, _CMP_NEQ_UQ);
  _mm256_storeu_epi32(offsets, _mm256_maskz_compress_epi32(live, reinterpret<__m256i>(offset)));
  _mm256_storeu_ps(grads, _mm256_maskz_compress_ps(live, grad));
  return __builtin_popcount(live);
#elif defined(ND_AVX2)
  static constexpr SetBits kSetBits{};
  const int live = _mm256_movemask_ps(_mm256_cmp_ps(grad, Square{}, _CMP_NEQ_UQ));
  const __m256i order = _mm256_cvtepu8_epi32(_mm_loadu_si64(kSetBits.numbers[live]));
  store(reinterpret_cast<float*>(offsets), _mm256_permutevar8x32_ps(reinterpret<Square>(offset), order));
  store(grads, _mm256_permutevar8x32_ps(grad, order));
  return __builtin_popcount(live);
#else
  const Places live = grad != 0.0F;
  int found = 0;
#pragma GCC unroll 8
  for (int k = 0; k < kSquare; ++k) {
    offsets[found] = offset[k];
    grads[found] = grad[k];
    found -= live[k];
  }
  return found;
#endif
}

// A window's row is taken as `Runs` vectors of type `Run` at a time.
template <class Run, int Runs>
class SparseConvGrad {
 public:
  explicit SparseConvGrad(const ConvPoolGrad& op)
      : op_(op),
        area_(op.forward.side * op.forward.side),
        depth_(op.forward.channels),
        row_(static_cast<int>(pieces(Size{kWindow} * depth_, kStep)) * kStep),
        image_(static_cast<int>(pieces(area_ * depth_ + kStep, 16)) * 16),
        outputs_(op.forward.pooled() * op.forward.pooled()) {}

  void launch(Workers& workers) const {
    const ConvPool& forward = op_.forward;
    // Packed weights and their gradients are [filter][5][row_], then a bias for each filter.
    const Size packed = pieces(packed_bias(forward.filters), 16) * 16;
    const Size own = pieces(Size{kGradImages} * (image_ + 2 * (outputs_ + 2) * forward.filters), 16) * 16;
    const Size tiles = pieces(forward.columns, kGradImages), each = pieces(tiles, kMostSums),
               sums = pieces(tiles, each);
    float* weights = workers.scratch(packed * (sums + 1) + own * workers.count());
    float *partials = weights + packed, *scratch = partials + packed * sums;
    if (op_.grad_in) {
      memset(weights, 0, sizeof(float) * packed);
      for_each_weight([&](Size plain, Size at) { weights[at] = forward.weight[plain]; });
    }
    for_each(workers, sums, tiles * own * 4, false, [&](Size sum, int worker) {
      memset(partials + packed * sum, 0, sizeof(float) * packed);
      for (Size tile = sum * each; tile < lesser((sum + 1) * each, tiles); ++tile)
        run_tile(static_cast<int>(tile) * kGradImages, weights, partials + packed * sum,
                 scratch + own * worker);
    });
    ND_ISA::launch(workers, AddRows{static_cast<int>(sums) - 1, static_cast<int>(packed), packed,
                                    partials + packed, partials});
    for_each_weight([&](Size plain, Size at) { op_.grad_weight[plain] += partials[at]; });
    for (int filter = 0; filter < forward.filters; ++filter)
      op_.grad_bias[filter] += partials[packed_bias(filter)];
  }

 private:
  static constexpr int kStep = Runs * kWidth<Run>, kMostSums = 64;
  // The windows that won for one filter: where each starts in the images, and its gradient.
  struct Hits {
    Place *count, *offsets;
    float* grads;
  };

  template <class Visit>
  void for_each_weight(const Visit& visit) const {
    Size i = 0;
    for (int filter = 0; filter < op_.forward.filters; ++filter)
      for (int channel = 0; channel < depth_; ++channel)
        for (int ky = 0; ky < kWindow; ++ky)
          for (int kx = 0; kx < kWindow; ++kx)
            visit(i++, Size{filter * kWindow + ky} * row_ + kx * depth_ + channel);
  }
  Size packed_bias(int filter) const { return Size{op_.forward.filters} * kWindow * row_ + filter; }

  void run_tile(int column, const float* weights, float* partial, float* images) const {
    const int count = lesser(kGradImages, op_.forward.columns - column), room = kGradImages * (outputs_ + 2);
    const auto hits_of = [&](int filter) {
      float* grads = images + kGradImages * image_ + 2 * filter * room;
      auto* offsets = reinterpret_cast<Place*>(grads + room);
      return Hits{offsets + room - 1, offsets, grads};
    };
    exchange<false>(column, count, images);
    for (int filter = 0; filter < op_.forward.filters; ++filter) {
      partial[packed_bias(filter)] += find_hits(filter, column, count, hits_of(filter));
      for (int run = 0; run < row_; run += kStep)
        add_windows(hits_of(filter), images + run, partial + Size{filter} * kWindow * row_ + run);
    }
    if (!op_.grad_in) return;
    memset(images, 0, sizeof(float) * kGradImages * image_);
    for (int filter = 0; filter < op_.forward.filters; ++filter)
      for (int run = 0; run < row_; run += kStep)
        spread_weights(hits_of(filter), weights + Size{filter} * kWindow * row_ + run, images + run);
    exchange<true>(column, count, images);
  }

  // From columns to images or, with `Back`, from images into the input's gradient.
  template <bool Back>
  void exchange(int column, int count, float* images) const {
    const int values = area_ * depth_, depth = depth_, image = image_;
    const Size columns = op_.forward.columns, plane = area_ * columns;
    const float* in = op_.forward.in;
    float* grad_in = op_.grad_in;
    for (int first = 0; first < count; first += kSquare) {
      Size at = column + first;
      int channel = 0;
      const auto next_row = [&]() ND_INLINE_LAMBDA {
        const Size row = at + channel * plane;
        if (++channel == depth) channel = 0, at += columns;
        return row;
      };
      for (int value = 0; value < (Back ? values : image); value += kSquare) {
        float* square = images + first * image + value;
        if constexpr (Back)
          transpose<Square>([&](int i) ND_INLINE_LAMBDA { return load<Square>(square + i * image); },
                            [&](int j, Square v) ND_INLINE_LAMBDA {
                              if (value + j < values) accumulate_some(grad_in + next_row(), v, count - first);
                            });
        else
          transpose<Square>(
              [&](int i) ND_INLINE_LAMBDA {
                return value + i < values ? load_some<Square>(in + next_row(), count - first) : Square{};
              },
              [&](int j, Square v) ND_INLINE_LAMBDA { store(square + j * image, v); });
      }
    }
  }

  // Returns the sum of their gradients.
  float find_hits(int filter, int column, int count, const Hits hits) const {
    Places starts{};
    for (int i = 0; i < kSquare; ++i) starts[i] = i * image_;
    const int depth = depth_, image = image_;
    const Size columns = op_.forward.columns, first = Size{filter} * outputs_ * columns + column,
               end = first + outputs_ * columns;
    const float *winners = op_.forward.winner, *grads = op_.grad_out;
    Square sum{};
    int found = 0;
    for (Size at = first; at < end; at += columns) {
      for (int i = 0; i < count; i += kSquare) {
        const Square winner = load_some<Square>(winners + at + i, count - i);
        const Square grad = winner >= 0.0F ? load_some<Square>(grads + at + i, count - i) : Square{};
        const Places offset = __builtin_convertvector(winner, Places) * depth + starts + i * image;
        sum += grad;
        found += keep_nonzero(grad, offset, hits.grads + found, hits.offsets + found);
      }
    }
    *hits.count = found;
    float total = 0;
    for (int k = 0; k < kSquare; ++k) total += sum[k];
    return total;
  }

  void add_windows(const Hits hits, const float* images, float* partial) const {
    const Size pitch = Size{op_.forward.side} * depth_;
    Run sums[kWindow * Runs] = {};
    for (int hit = 0, count = *hits.count; hit < count; ++hit) {
      const float* window = images + hits.offsets[hit];
#pragma GCC unroll 10
      for (int i = 0; i < kWindow * Runs; ++i)
        sums[i] += hits.grads[hit] * load<Run>(window + i / Runs * pitch + i % Runs * kWidth<Run>);
    }
#pragma GCC unroll 10
    for (int i = 0; i < kWindow * Runs; ++i)
      accumulate(partial + i / Runs * row_ + i % Runs * kWidth<Run>, sums[i]);
  }

  void spread_weights(const Hits hits, const float* weights, float* grads) const {
    const Size pitch = Size{op_.forward.side} * depth_;
    Run rows[kWindow * Runs];
#pragma GCC unroll 10
    for (int i = 0; i < kWindow * Runs; ++i)
      rows[i] = load<Run>(weights + i / Runs * row_ + i % Runs * kWidth<Run>);
    for (int hit = 0, count = *hits.count; hit < count; ++hit) {
      float* window = grads + hits.offsets[hit];
      const float grad = hits.grads[hit];
#pragma GCC unroll 10
      for (int i = 0; i < kWindow * Runs; ++i)
        accumulate(window + i / Runs * pitch + i % Runs * kWidth<Run>, grad * rows[i]);
    }
  }

  ConvPoolGrad op_;
  int area_, depth_, row_, image_, outputs_;
};

inline void launch(Workers& workers, const ConvPoolGrad& op) {
  if (op.forward.columns == 0) return;
  if (BlendedWeightGrad::suits(op))
    BlendedWeightGrad::launch(workers, op);
  else if (kWindow * op.forward.channels <= kSquare)
    SparseConvGrad<Square, 1>(op).launch(workers);
  else
    SparseConvGrad<Vector, 2>(op).launch(workers);
}

}  // namespace ndprop::cpu::ND_ISA
