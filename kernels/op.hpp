#pragma once
// The list of all operations.
#include <variant>

#include "kernels/ops/adam.hpp"
#include "kernels/ops/centre.hpp"
#include "kernels/ops/conv.hpp"
#include "kernels/ops/conv_pool.hpp"
#include "kernels/ops/decide.hpp"
#include "kernels/ops/facts.hpp"
#include "kernels/ops/first_state.hpp"
#include "kernels/ops/group_norm.hpp"
#include "kernels/ops/inputs.hpp"
#include "kernels/ops/iterate.hpp"
#include "kernels/ops/lanes.hpp"
#include "kernels/ops/linear.hpp"
#include "kernels/ops/losses.hpp"
#include "kernels/ops/messages.hpp"
#include "kernels/ops/mix.hpp"
#include "kernels/ops/next_record.hpp"
#include "kernels/ops/plain_layers.hpp"
#include "kernels/ops/pool.hpp"
#include "kernels/ops/propagate.hpp"
#include "kernels/ops/rescue.hpp"
#include "kernels/ops/slots.hpp"
#include "kernels/ops/softmax.hpp"
#include "kernels/ops/sparse.hpp"
#include "kernels/ops/spread.hpp"
#include "kernels/ops/standardize.hpp"
#include "kernels/ops/transfer.hpp"
#include "kernels/ops/walk.hpp"
#include "kernels/ops/weigh.hpp"
#include "kernels/ops/worlds.hpp"

namespace ndprop {

// An operation is a plain struct of sizes and device pointers; gradients are added to, never
// overwritten. A back end that lacks a launcher for one does not compile.
using Op =
    std::variant<Propagate, PropagateGrad, Decide, DecideGrad, Iterate, Falsify, FalsifyGrad, Standardize,
                 StandardizeGrad, Mix, AddRows, Repeat, Margin, ArgMax, Pick, RandomState, EvidenceState,
                 Facts, Images, Features, ConvPool, ConvPoolGrad, Linear, LinearGrad, ReluGrad, Softmax,
                 SoftmaxGrad, GroupLoss, ClosestModelLoss, AdamStep, SparseProduct, BiasClamp, Weigh,
                 WeighGrad, WeighLoss, DrawWorlds, RunWorlds, WorldShares, WorldLoss, Conv, ConvInputGrad,
                 ConvWeightGrad, Pool, PoolGrad, GroupNorm, GroupNormGrad, SumColumns, Relu, Dropout, Regroup,
                 WarpedImages, NextRecord, Transfer, Threshold, Flatten, WorldWeights, RescueGrad, SpreadGrad,
                 Surprises, SurprisesGrad, Observe, ObserveGrad, Marginals, Recentre, CompleteWorld,
                 EntropyGrad, Walk, Centre, PassMessages>;

// An operation with range() and at(row, column) is launched by each back end's generic launcher.
template <class T>
concept Itemwise = requires(const T& op) {
  op.range();
};

// It has by(crew, row, column) in place of at().
template <class T>
concept Crewed = requires(const T& op) {
  op.by(Alone{}, 0, 0);
};

// Its at() is a template over the number type.
template <class T>
concept Vectorised = requires(const T& op) {
  op.template at<float>(0, 0);
};

}  // namespace ndprop
