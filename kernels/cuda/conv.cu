// Convolutions as matrix products, whose matrix of windows is never stored.
#include "kernels/cuda/product.cuh"

namespace ndprop::cuda {
namespace {

using ConvTile = ProductTile<8, 2>;
using LowTile = ProductTile<4, 2>;  // for so few rows that half of the other would be idle

// Divides numbers below 2^31 by a multiplication (Granlund and Montgomery, 1994).
class Divisor {
 public:
  struct Split {
    int whole, rest;
  };
  ND_INLINE explicit Divisor(int value) : value_(value) {
    while (std::int64_t{1} << (shift_ - 31) < value) ++shift_;
    factor_ = ((std::uint64_t{1} << shift_) + value - 1) / value;
  }
  __device__ Split split(int number) const {
    const auto whole = static_cast<int>(static_cast<unsigned>(number) * factor_ >> shift_);
    return {whole, number - whole * value_};
  }

 private:
  int value_, shift_ = 31;
  std::uint64_t factor_;
};

struct Tap {
  int filter, y, x;
};

// A step through an image. A tap's step and a place's add up to the pixel that they meet in, so each is found
// by itself. One may wrap round or leave the image; it is their sum that counts.
struct Step {
  unsigned offset, y, x;

  // One that leads outside, whatever is added to it.
  __device__ Step only_if(bool live) const { return {offset, live ? y : 1U << 30, x}; }
  // The compiler would work it out again for each slab, to save registers.
  __device__ Step held() const {
    Step step = *this;
    asm volatile("" : "+r"(step.offset), "+r"(step.y), "+r"(step.x));
    return step;
  }
};

__device__ float read_at(const float* values, Volume image, Step a, Step b) {
  // The tests are joined by &, which cannot become a branch.
  const bool is_inside =
      (a.y + b.y < static_cast<unsigned>(image.height)) & (a.x + b.x < static_cast<unsigned>(image.width));
  return read_if(is_inside, values, a.offset + b.offset);
}

// A place is a pixel of one image: pixel · columns + column.
struct Windows {
  explicit Windows(const Sliding& sliding)
      : window(sliding),
        by_columns(sliding.columns),
        by_size(sliding.size),
        by_area(sliding.size * sliding.size),
        by_stride(sliding.stride),
        by_in_width(sliding.in.width),
        by_out_width(sliding.out.width) {}

  ND_INLINE int places_in() const { return window.in.area() * window.columns; }
  ND_INLINE int places_out() const { return window.out.area() * window.columns; }

  __device__ Step step_in(Volume image, unsigned channel, unsigned y, unsigned x, unsigned column = 0) const {
    return {((channel * image.height + y) * image.width + x) * window.columns + column, y, x};
  }

  // Through the input: to the window of a place of the output, and from there to a tap of [channel][y][x].
  __device__ Step to_window(int place) const {
    const auto [stop, column] = by_columns.split(place);
    const auto [y, x] = by_out_width.split(stop);
    return step_in(window.in, 0, y * window.stride - window.padding, x * window.stride - window.padding,
                   column);
  }
  __device__ Step to_tap(int tap) const {
    const auto [channel, within] = by_area.split(tap);
    const auto [y, x] = by_size.split(within);
    return step_in(window.in, channel, y, x);
  }

  // Through the output, as if the stride were 1: to a place of the input, and back by a tap.
  __device__ Step to_pixel(int place) const {
    const auto [pixel, column] = by_columns.split(place);
    const auto [y, x] = by_in_width.split(pixel);
    return step_in(window.out, 0, y + window.padding, x + window.padding, column);
  }
  __device__ Step back_by(Tap tap) const { return step_in(window.out, tap.filter, -tap.y, -tap.x); }

  // The output that such steps lead to with the real stride, or 0 between two stops.
  __device__ float read_strided(const float* out, Step a, Step b) const {
    const auto top = static_cast<int>(a.y + b.y), left = static_cast<int>(a.x + b.x);
    const auto [y, off_y] = by_stride.split(greater(top, 0));
    const auto [x, off_x] = by_stride.split(greater(left, 0));
    const Step shorter = step_in(window.out, 0, y - top, x - left);
    const bool is_stop = ((top | left) >= 0) & ((off_y | off_x) == 0);
    return read_at(out, window.out,
                   {a.offset + b.offset + shorter.offset, a.y + b.y + shorter.y, a.x + b.x + shorter.x},
                   Step{}.only_if(is_stop));
  }

  Sliding window;
  Divisor by_columns, by_size, by_area, by_stride, by_in_width, by_out_width;
};

// The taps through which some places of the input reach an output. Near an image's edge they are few.
class ReachingTaps {
 public:
  __device__ ReachingTaps(const Windows& windows, int first_place, int last_place) {
    const Sliding& window = windows.window;
    const auto [top, first_u] = windows.by_in_width.split(windows.by_columns.split(first_place).whole);
    const auto [bottom, last_u] = windows.by_in_width.split(windows.by_columns.split(last_place).whole);
    const int left = top == bottom ? first_u : 0, right = top == bottom ? last_u : window.in.width - 1;
    first_y_ = greater(0, top + window.padding - (window.out.height - 1) * window.stride);
    first_x_ = greater(0, left + window.padding - (window.out.width - 1) * window.stride);
    const int height = greater(0, lesser(window.size, bottom + window.padding + 1) - first_y_),
              width = greater(0, lesser(window.size, right + window.padding + 1) - first_x_);
    count_ = window.out.channels * height * width;
    by_area_ = Divisor(greater(1, height * width));
    by_width_ = Divisor(greater(1, width));
  }

  __device__ int count() const { return count_; }
  __device__ Tap operator[](int k) const {
    const auto [filter, within] = by_area_.split(k);
    const auto [y, x] = by_width_.split(within);
    return {filter, first_y_ + y, first_x_ + x};
  }

 private:
  int first_y_, first_x_, count_;
  Divisor by_area_{1}, by_width_{1};
};

template <class Tile = ConvTile>
dim3 conv_grid(int rows, int columns) {
  return dim3(blocks_for(columns, Tile::kColumns), blocks_for(rows, Tile::kRows));
}

template <class Tile = ConvTile>
__device__ Tile conv_tile(int begin, int end) {
  return {static_cast<int>(blockIdx.y) * Tile::kRows, block_number() * Tile::kColumns, begin, end};
}

__global__ void __launch_bounds__(kThreads, 1) conv_kernel(const Conv op, const Windows windows) {
  const int filters = op.window.out.channels, taps = op.window.taps(), places = windows.places_out();
  conv_tile(0, taps).multiply<Along::depth, Along::sector>(
      [&](int filter, int tap, bool live) {
        return read_if(live && filter < filters, op.weight, filter * taps + tap);
      },
      prepared([&](int place) { return windows.to_window(place).only_if(place < places).held(); },
               [&](Step window, int tap, bool live) {
                 return read_at(op.in, op.window.in, window, windows.to_tap(tap).only_if(live));
               }),
      [&](int filter, int place, float sum) {
        sum += read_if(filter < filters, op.bias, filter);
        if (filter < filters && place < places)
          op.out[filter * places + place] = op.relu ? greater(0.0F, sum) : sum;
      });
}

template <class Tile, bool HasStride>
__global__ void __launch_bounds__(kThreads, 1)
    conv_input_grad_kernel(const ConvInputGrad op, const Windows windows) {
  const int channels = op.window.in.channels, size = op.window.size, places = windows.places_in(),
            first = block_number() * Tile::kColumns;
  const ReachingTaps taps(windows, first, first + lesser(Tile::kColumns, places - first) - 1);
  conv_tile<Tile>(0, taps.count())
      .template multiply<Along::depth, Along::sector>(
          [&](int channel, int k, bool live) {
            const Tap tap = taps[k];
            return read_if(live && channel < channels, op.weight,
                           (tap.filter * channels * size + tap.y) * size + tap.x + channel * size * size);
          },
          prepared([&](int place) { return windows.to_pixel(place).only_if(place < places).held(); },
                   [&](Step pixel, int k, bool live) {
                     const Step back = windows.back_by(taps[k]).only_if(live);
                     return HasStride ? windows.read_strided(op.grad_out, pixel, back)
                                      : read_at(op.grad_out, op.window.out, pixel, back);
                   }),
          [&](int channel, int place, float sum) {
            if (channel < channels && place < places) op.grad_in[channel * places + place] += sum;
          });
}

struct WeightStep {
  Step step;
  float constant;  // 1 for the bias
};

// There are few weights and many places, so z cuts the places into pieces. Their sums are
// [piece][filter][tap], with the bias as one more tap.
__global__ void __launch_bounds__(kThreads, 1)
    conv_weight_grad_kernel(const ConvWeightGrad op, const Windows windows, int piece_length, float* sums) {
  const int filters = op.window.out.channels, taps = op.window.taps(), places = windows.places_out();
  const int piece = static_cast<int>(blockIdx.z), begin = piece * piece_length;
  conv_tile(begin, begin + lesser(piece_length, places - begin))
      .multiply<Along::depth, Along::depth>(
          [&](int filter, int place, bool live) {
            return read_if(live && filter < filters, op.grad_out, filter * places + place);
          },
          prepared(
              [&](int tap) {
                return WeightStep{windows.to_tap(tap).only_if(tap < taps).held(), tap == taps ? 1.0F : 0.0F};
              },
              [&](WeightStep tap, int place, bool live) {
                return read_at(op.in, op.window.in, tap.step, windows.to_window(place).only_if(live)) +
                       tap.constant;
              }),
          [&](int filter, int tap, float sum) {
            if (filter < filters && tap <= taps)
              sums[(Size{piece} * filters + filter) * (taps + 1) + tap] = sum;
          });
}

struct AddConvSums {
  ConvWeightGrad op;
  const float* sums;
  int pieces;

  ND_INLINE Range range() const { return {op.window.out.channels, op.window.taps() + 1, pieces}; }
  ND_INLINE void at(int filter, int tap) const {
    const Range all = range();
    float* to =
        tap + 1 < all.columns ? op.grad_weight + filter * (all.columns - 1) + tap : op.grad_bias + filter;
    float total = 0;
    for (Size piece = 0; piece < pieces; ++piece)
      total += sums[(piece * all.rows + filter) * all.columns + tap];
    *to += total;
  }
};

}  // namespace

void launch(Context& context, const Conv& op) {
  if (op.window.columns == 0) return;
  const Windows windows(op.window);
  start(context, conv_kernel, conv_grid(op.window.out.channels, windows.places_out()), kThreads,
        ConvTile::kBytes, op, windows);
}

void launch(Context& context, const ConvInputGrad& op) {
  if (op.window.columns == 0) return;
  const Windows windows(op.window);
  const auto by = [&]<class Tile>(Tile /*kind*/, auto* kernel) {
    start(context, kernel, conv_grid<Tile>(op.window.in.channels, windows.places_in()), kThreads,
          Tile::kBytes, op, windows);
  };
  if (op.window.stride > 1)
    by(LowTile{}, conv_input_grad_kernel<LowTile, true>);
  else if (op.window.in.channels <= LowTile::kRows)
    by(LowTile{}, conv_input_grad_kernel<LowTile, false>);
  else
    by(ConvTile{}, conv_input_grad_kernel<ConvTile, false>);
}

void launch(Context& context, const ConvWeightGrad& op) {
  constexpr int kBlocksWanted = 324, kShortestPiece = 128;
  if (op.window.columns == 0) return;
  const Windows windows(op.window);
  const int filters = op.window.out.channels, weights = op.window.taps() + 1, places = windows.places_out();
  dim3 grid = conv_grid(filters, weights);
  const int slabs = blocks_for(blocks_for(places, ConvTile::kDepth),
                               greater(1U, kBlocksWanted / (grid.x * grid.y))),
            length = greater(slabs * ConvTile::kDepth, kShortestPiece), pieces = blocks_for(places, length);
  grid.z = pieces;
  auto* sums = context.scratch_for<float>(Size{pieces} * filters * weights);
  start(context, conv_weight_grad_kernel, grid, kThreads, ConvTile::kBytes, op, windows, length, sums);
  launch(context, AddConvSums{op, sums, pieces});
}

}  // namespace ndprop::cuda
