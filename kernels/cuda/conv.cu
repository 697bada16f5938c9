// Convolutions as matrix products, whose matrix of windows is never stored.
#include <bit>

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
  explicit Divisor(int value)
      : value_(value),
        shift_(31 + std::bit_width(static_cast<unsigned>(value - 1))),
        factor_(((std::uint64_t{1} << shift_) + value - 1) / value) {}
  __device__ Split split(int number) const {
    const auto whole = static_cast<int>(static_cast<unsigned>(number) * factor_ >> shift_);
    return {whole, number - whole * value_};
  }

 private:
  int value_, shift_;
  std::uint64_t factor_;
};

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

  // The input that a tap meets for a place of the output.
  __device__ float under(const float* in, int tap, int place, bool live) const {
    const auto [stop, column] = by_columns.split(place);
    const auto [y, x] = by_out_width.split(stop);
    const auto [channel, within] = by_area.split(tap);
    const auto [ky, kx] = by_size.split(within);
    const int v = y * window.stride + ky - window.padding, u = x * window.stride + kx - window.padding;
    return read_if(live & is_below(v, window.in.height) & is_below(u, window.in.width), in,
                   channel * places_in() + (v * window.in.width + u) * window.columns + column);
  }

  // The output that a place of the input reaches through entry `k` of [filter][y][x].
  template <bool HasStride>
  __device__ float over(const float* out, int k, int place, bool live) const {
    const auto [pixel, column] = by_columns.split(place);
    const auto [v, u] = by_in_width.split(pixel);
    const auto [filter, within] = by_area.split(k);
    const auto [ky, kx] = by_size.split(within);
    const int top = v + window.padding - ky, left = u + window.padding - kx;
    const auto [y, off_y] = HasStride ? by_stride.split(greater(top, 0)) : Divisor::Split{top, 0};
    const auto [x, off_x] = HasStride ? by_stride.split(greater(left, 0)) : Divisor::Split{left, 0};
    return read_if(live & ((top | left) >= 0) & ((off_y | off_x) == 0) & is_below(y, window.out.height) &
                       is_below(x, window.out.width),
                   out, filter * places_out() + (y * window.out.width + x) * window.columns + column);
  }

  // Whether it is in [0, end). These tests are joined by &, which cannot become a branch.
  static __device__ bool is_below(int value, int end) {
    return static_cast<unsigned>(value) < static_cast<unsigned>(end);
  }

  Sliding window;
  Divisor by_columns, by_size, by_area, by_stride, by_in_width, by_out_width;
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
  conv_tile(0, taps).multiply<Along::depth, Along::edge>(
      [&](int filter, int tap, bool live) {
        return read_if(live && filter < filters, op.weight, filter * taps + tap);
      },
      [&](int place, int tap, bool live) { return windows.under(op.in, tap, place, live && place < places); },
      [&](int filter, int place, float sum) {
        sum += read_if(filter < filters, op.bias, filter);
        if (filter < filters && place < places)
          op.out[filter * places + place] = op.relu ? greater(0.0F, sum) : sum;
      });
}

template <class Tile, bool HasStride>
__global__ void __launch_bounds__(kThreads, 1)
    conv_input_grad_kernel(const ConvInputGrad op, const Windows windows) {
  const int channels = op.window.in.channels, area = op.window.size * op.window.size,
            places = windows.places_in();
  conv_tile<Tile>(0, op.window.out.channels * area)
      .template multiply<Along::depth, Along::edge>(
          [&](int channel, int k, bool live) {
            const auto [filter, within] = windows.by_area.split(k);
            return read_if(live && channel < channels, op.weight,
                           (filter * channels + channel) * area + within);
          },
          [&](int place, int k, bool live) {
            return windows.over<HasStride>(op.grad_out, k, place, live && place < places);
          },
          [&](int channel, int place, float sum) {
            if (channel < channels && place < places) op.grad_in[channel * places + place] += sum;
          });
}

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
          [&](int tap, int place, bool live) {
            return windows.under(op.in, tap, place, live && tap < taps) + (tap == taps ? 1.0F : 0.0F);
          },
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
  constexpr int kBlocksWanted = 432, kShortestPiece = 256;
  if (op.window.columns == 0) return;
  const Windows windows(op.window);
  const int filters = op.window.out.channels, weights = op.window.taps() + 1, places = windows.places_out();
  dim3 grid = conv_grid(filters, weights);
  const int length =
                greater(blocks_for(places, greater(1U, kBlocksWanted / (grid.x * grid.y))), kShortestPiece),
            pieces = blocks_for(places, length);
  grid.z = pieces;
  auto* sums = context.scratch_for<float>(Size{pieces} * filters * weights);
  start(context, conv_weight_grad_kernel, grid, kThreads, ConvTile::kBytes, op, windows, length, sums);
  launch(context, AddConvSums{op, sums, pieces});
}

}  // namespace ndprop::cuda
