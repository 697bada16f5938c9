// Group normalisation. A thread for each group would leave a GPU idle, so each pass sums by channel, then by
// group, and then takes each value by itself.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

// A channel's mean, and its squares about that, as [channel][column].
struct ChannelMoments {
  GroupNorm op;
  float *means, *squares;

  ND_INLINE Range range() const { return {op.shape.channels, op.columns, 8}; }
  __device__ void at(int channel, int column) const {
    const float* in = op.in + op.start_of(channel) + column;
    const Size area = op.shape.area(), own = Size{channel} * op.columns + column;
    float sum = 0, square_sum = 0;
#pragma unroll 16
    for (Size i = 0; i < area; ++i) sum += in[i * op.columns];
    const float mean = sum / static_cast<float>(area);
#pragma unroll 16
    for (Size i = 0; i < area; ++i) square_sum += (in[i * op.columns] - mean) * (in[i * op.columns] - mean);
    means[own] = mean;
    squares[own] = square_sum;
  }
};

// Squares about the group's mean are those about each channel's, plus those of the channels' means.
struct GroupMoments {
  ChannelMoments channels;

  ND_INLINE Range range() const { return {channels.op.groups, channels.op.columns, 8}; }
  __device__ void by(const WarpCrew& crew, int group, int column) const {
    const GroupNorm& op = channels.op;
    const auto index = [&](int i) { return (Size{group} * op.channels_each() + i) * op.columns + column; };
    float sum = 0, squares = 0;
    crew.each(op.channels_each(), [&](int i) { sum += channels.means[index(i)]; });
    const float mean = crew.sum(sum) / static_cast<float>(op.channels_each());
    crew.each(op.channels_each(), [&](int i) {
      const float distance = channels.means[index(i)] - mean;
      squares += channels.squares[index(i)] + static_cast<float>(op.shape.area()) * distance * distance;
    });
    squares = crew.sum(squares);
    if (!crew.leads()) return;
    op.mean[Size{group} * op.columns + column] = mean;
    op.inverse_deviation[Size{group} * op.columns + column] =
        1 / sqrtf(squares * op.share() + GroupNorm::kEpsilon);
  }
};

struct Normalise {
  GroupNorm op;

  ND_INLINE Range range() const { return {op.shape.size(), op.columns, 1}; }
  __device__ void at(int row, int column) const {
    const int channel = row / op.shape.area();
    const Size i = Size{row} * op.columns + column,
               own = Size{channel / op.channels_each()} * op.columns + column;
    op.put(i, (op.in[i] - op.mean[own]) * op.inverse_deviation[own] * op.weight[channel] + op.bias[channel]);
  }
};

struct ChannelGrads {
  GroupNormGrad op;

  ND_INLINE Range range() const { return {op.forward.shape.channels, op.forward.columns, 8}; }
  __device__ void at(int channel, int column) const {
    const GroupNorm& norm = op.forward;
    const Size first = norm.start_of(channel) + column,
               own = Size{channel / norm.channels_each()} * norm.columns + column;
    const float mean = norm.mean[own];
    float sum = 0, along = 0;
#pragma unroll 16
    for (Size i = 0; i < norm.shape.area(); ++i) {
      const float grad = op.grad_at<float>(first + i * norm.columns);
      sum += grad;
      along += grad * (norm.in[first + i * norm.columns] - mean);
    }
    op.bias_terms[Size{channel} * norm.columns + column] = sum;
    op.weight_terms[Size{channel} * norm.columns + column] = along * norm.inverse_deviation[own];
  }
};

// The gradient's mean, and its part along the normalised input, as [group][column].
struct GroupGrads {
  GroupNormGrad op;
  float *mean_grad, *mean_along;

  ND_INLINE Range range() const { return {op.forward.groups, op.forward.columns, 8}; }
  __device__ void by(const WarpCrew& crew, int group, int column) const {
    const GroupNorm& norm = op.forward;
    float sum = 0, along = 0;
    crew.each(norm.channels_each(), [&](int i) {
      const Size channel = Size{group} * norm.channels_each() + i;
      sum += op.bias_terms[channel * norm.columns + column] * norm.weight[channel];
      along += op.weight_terms[channel * norm.columns + column] * norm.weight[channel];
    });
    sum = crew.sum(sum);
    along = crew.sum(along);
    if (!crew.leads()) return;
    mean_grad[Size{group} * norm.columns + column] = sum * norm.share();
    mean_along[Size{group} * norm.columns + column] = along * norm.share();
  }
};

struct NormaliseGrad {
  GroupGrads groups;

  ND_INLINE Range range() const { return Normalise{groups.op.forward}.range(); }
  __device__ void at(int row, int column) const {
    const GroupNorm& norm = groups.op.forward;
    const int channel = row / norm.shape.area();
    const Size i = Size{row} * norm.columns + column,
               own = Size{channel / norm.channels_each()} * norm.columns + column;
    const float inverse = norm.inverse_deviation[own], normalised = (norm.in[i] - norm.mean[own]) * inverse;
    groups.op.grad_in[i] += inverse * (groups.op.grad_at<float>(i) * norm.weight[channel] -
                                       groups.mean_grad[own] - normalised * groups.mean_along[own]);
  }
};

}  // namespace

void launch(Context& context, const GroupNorm& op) {
  const Size count = Size{op.shape.channels} * op.columns;
  auto* scratch = context.scratch_for<float>(2 * count);
  const ChannelMoments channels{op, scratch, scratch + count};
  launch(context, channels);
  launch_by_warps(context, GroupMoments{channels});
  launch(context, Normalise{op});
}

void launch(Context& context, const GroupNormGrad& op) {
  launch(context, ChannelGrads{op});
  if (!op.grad_in) return;
  const Size count = Size{op.forward.groups} * op.forward.columns;
  auto* scratch = context.scratch_for<float>(2 * count);
  const GroupGrads groups{op, scratch, scratch + count};
  launch_by_warps(context, groups);
  launch(context, NormaliseGrad{groups});
}

}  // namespace ndprop::cuda
