#pragma once
// What the questions about worlds need done slot by slot. Arrays are [class][column], where a column is one
// slot of one example; degrees are surprises; and a world has a class, as a float, for each column.
//
// A circuit passes over a slot wherever all its classes would do, and counts 1 for it. So what the circuit
// says of a slot covers only some of the worlds, and the slot's own probabilities hold in the rest.
#include "kernels/layout/batch.hpp"
#include "kernels/math/random.hpp"
#include "kernels/math/surprise.hpp"

namespace ndprop {

struct SlotTable {
  int classes, columns;
  const float* surprises;

  ND_INLINE Range range() const { return {1, columns, 24 * classes}; }
  ND_INLINE Size index(int c, int column) const { return Size{c} * columns + column; }
  ND_INLINE float probability(int c, int column) const { return probability_of(surprises[index(c, column)]); }
  ND_INLINE float total(const float* values, int column) const {
    float sum = 0;
    for (int c = 0; c < classes; ++c) sum += values[index(c, column)];
    return sum;
  }
  // Of the worlds, those in which the circuit passes over the slot.
  ND_INLINE float share_passed_over(const float* flows, int column) const {
    return greater(0.0F, 1 - total(flows, column));
  }
};

// From logits, or from probabilities, which are scaled to add up to 1.
struct Surprises {
  int classes, columns;
  const float* in;
  bool are_logits;
  float* out;

  ND_INLINE Range range() const { return {1, columns, 32 * classes}; }
  ND_INLINE float logit(Size index) const { return are_logits ? in[index] : logf(in[index]); }
  ND_INLINE void at(int /*row*/, int column) const {
    const Size end = Size{classes} * columns;
    float top = -kSurpriseOfZero, sum = 0;
    for (Size i = column; i < end; i += columns)
      top = greater(top, out[i] = lesser(kSurpriseOfZero, logit(i)));
    for (Size i = column; i < end; i += columns) sum += expf(out[i] - top);
    const float offset = 1 + logf(sum);
    for (Size i = column; i < end; i += columns) out[i] = lesser(kSurpriseOfZero, offset + (top - out[i]));
  }
};

// A probability of 0 gets none.
struct SurprisesGrad {
  Surprises forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    const SlotTable table{forward.classes, forward.columns, forward.out};
    const float sum = table.total(grad_out, column);
    for (int c = 0; c < table.classes; ++c) {
      const Size i = table.index(c, column);
      const float by_logit = table.probability(c, column) * sum - grad_out[i];
      grad_in[i] +=
          choose(forward.are_logits, by_logit, choose(forward.in[i] > 0, by_logit / forward.in[i], 0.0F));
    }
  }
};

// Makes the slots that a world observes sure of its class, and gives the logarithm of that class's
// probability. A number that is no class observes nothing.
struct Observe {
  SlotTable table;
  const float* world;
  float *out, *logs;

  ND_INLINE Range range() const { return table.range(); }
  ND_INLINE bool observes(int column) const {
    return (world[column] >= 0) & (world[column] < static_cast<float>(table.classes));
  }
  ND_INLINE void at(int /*row*/, int column) const {
    float log = 0;
    for (int c = 0; c < table.classes; ++c) {
      const float own = table.surprises[table.index(c, column)];
      const bool is_taken = world[column] == static_cast<float>(c);
      out[table.index(c, column)] = choose(observes(column), choose(is_taken, 1.0F, kSurpriseOfZero), own);
      log += choose(is_taken, choose(own < kSurpriseOfZero, 1 - own, -INFINITY), 0.0F);
    }
    logs[column] = log;
  }
};

// With that of the sum of the logarithms.
struct ObserveGrad {
  Observe forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return {forward.table.classes, forward.table.columns, 4}; }
  ND_INLINE void at(int c, int column) const {
    const Size i = forward.table.index(c, column);
    grad_in[i] += choose(forward.observes(column),
                         choose(forward.world[column] == static_cast<float>(c), -1.0F, 0.0F), grad_out[i]);
  }
};

// From the share of the worlds that goes through each class in the circuit.
struct Marginals {
  SlotTable table;
  const float* flows;
  float* out;

  ND_INLINE Range range() const { return table.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    const float rest = table.share_passed_over(flows, column);
    for (int c = 0; c < table.classes; ++c)
      out[table.index(c, column)] =
          lesser(1.0F, flows[table.index(c, column)] + rest * table.probability(c, column));
  }
};

// Counts each class's surprise from the least, so that a slot that is passed over is at its likeliest; or
// from their mean, which is its entropy, so that it adds nothing to an expectation.
struct Recentre {
  SlotTable table;
  bool on_mean;
  float *out, *centres;

  ND_INLINE Range range() const { return table.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    float least = kSurpriseOfZero, mean = 0;
    for (int c = 0; c < table.classes; ++c) {
      least = lesser(least, table.surprises[table.index(c, column)] - 1);
      mean += table.probability(c, column) * (table.surprises[table.index(c, column)] - 1);
    }
    centres[column] = choose(on_mean, mean, least);
    for (int c = 0; c < table.classes; ++c)
      out[table.index(c, column)] = table.surprises[table.index(c, column)] - centres[column];
  }
};

// The class that a Walk took; or where it took none, the likeliest, or one drawn by its probability.
struct CompleteWorld {
  SlotTable table;
  const Placement* placements;
  int examples;
  const float* taken;
  bool draws;
  std::uint32_t key;
  float* world;

  ND_INLINE Range range() const { return table.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    float rest = uniform<float>(subkey(key, placements[column % examples].example), column / examples);
    float walked = -1, likeliest = 0, drawn = 0, most = 0;
    for (int c = 0; c < table.classes; ++c) {
      const float p = table.probability(c, column), own = static_cast<float>(c);
      walked = choose(taken[table.index(c, column)] > 0, own, walked);
      likeliest = choose(p > most, own, likeliest);
      drawn = choose((rest >= 0) & (p > 0), own, drawn);
      most = greater(most, p);
      rest -= p;
    }
    world[column] = choose(walked >= 0, walked, choose(draws, drawn, likeliest));
  }
};

// The entropy's gradient by a logit is the covariance of that class with the world's surprise: the rate at
// which the class's marginal changes as the worlds are tilted by their surprise.
struct EntropyGrad {
  SlotTable table;
  const float *centred, *flows, *flow_rates;
  float* grad;  // of the surprises

  ND_INLINE Range range() const { return table.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    const float rest = table.share_passed_over(flows, column), rate = table.total(flow_rates, column);
    for (int c = 0; c < table.classes; ++c) {
      const Size i = table.index(c, column);
      grad[i] -= flow_rates[i] + table.probability(c, column) * ((centred[i] - 1) * rest - rate);
    }
  }
};

}  // namespace ndprop
