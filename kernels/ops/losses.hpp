#pragma once
// A loss is the root of a tape, so each adds its value to loss[example] and its gradient at once.
#include <cmath>

#include "kernels/layout/batch.hpp"

namespace ndprop {

// Cross-entropy of one degree. The floors are about where single precision stops telling degrees
// from 0 and from 1.
struct CrossEntropy {
  static constexpr float kLeastDegree = 1e-12F, kLeastComplement = 1e-7F;
  float likelihood, sign;
  ND_INLINE CrossEntropy(float degree, bool target)
      : likelihood(choose(target, greater(+kLeastDegree, degree), greater(+kLeastComplement, 1.0F - degree))),
        sign(target ? -1.0F : 1.0F) {}
  ND_INLINE float value() const { return -logf(likelihood); }
  ND_INLINE float grad() const { return sign / likelihood; }
};

// Which value of which group an atom is.
struct Member {
  static constexpr int kNoGroup = -1;  // the atom is not observed
  int group = kNoGroup, value = 0;
};

inline constexpr int kNoneTrue = -1, kUnobserved = -2;

struct GroupWeights {
  float if_true, if_false;
};

// Each example names at most one true atom in each group; the group's other atoms are false.
struct GroupLoss {
  Batch batch;
  int groups;
  const Member* members;        // per atom
  const GroupWeights* weights;  // per group
  const int* labels;            // [example][group]: a value, kNoneTrue or kUnobserved
  float scale;                  // of the gradient
  const float* degree;
  float *loss, *grad;

  ND_INLINE Range range() const { return {1, batch.example_count, 16 * batch.most_atoms}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int example) const {
    const Placement place = batch.placements[example];
    float sum = 0;
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      const Member member = members[place.table + atom];
      if (member.group == Member::kNoGroup) return;
      const int label = labels[Size{place.example} * groups + member.group];
      const bool target = label == member.value;
      const float weight = choose(target, weights[member.group].if_true, weights[member.group].if_false);
      if (weight == 0 || label == kUnobserved) return;
      const CrossEntropy entropy(degree[place.cell(atom)], target);
      sum += weight * entropy.value();
      grad[place.cell(atom)] += scale * weight * entropy.grad();
    });
    sum = crew.sum(sum);
    if (crew.leads()) loss[example] += sum;
  }
};

struct ModelList {
  Size first;  // into an array of [model][atom] bytes
  int count;
};

// The mean cross-entropy to the closest of an example's models. Without lists the target is the
// closest 0/1 vector, which needs no labels: a converged binary output is a stable model.
struct ClosestModelLoss {
  Batch batch;
  const ModelList* lists;  // per example, or null
  const std::uint8_t* models;
  const float* degree;
  float *loss, *grad;

  ND_INLINE Range range() const { return {1, batch.example_count, 64 * batch.most_atoms}; }
  ND_INLINE CrossEntropy entropy(const Placement& place, const std::uint8_t* model, int atom) const {
    const float p = degree[place.cell(atom)];
    return {p, model ? model[atom] != 0 : p > 0.5F};
  }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int example) const {
    const Placement place = batch.placements[example];
    const ModelList list = lists ? lists[place.example] : ModelList{0, 1};
    const float share = 1.0F / static_cast<float>(place.atoms > 0 ? place.atoms : 1);
    const std::uint8_t* closest = nullptr;
    float least = 0;
    for (int m = 0; m < list.count; ++m) {
      const std::uint8_t* model = lists ? models + list.first + Size{m} * place.atoms : nullptr;
      float sum = 0;
      crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA { sum += entropy(place, model, atom).value(); });
      sum = crew.sum(sum);
      const bool better = m == 0 || sum < least;
      least = better ? sum : least;
      closest = better ? model : closest;
    }
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      grad[place.cell(atom)] += share * entropy(place, closest, atom).grad();
    });
    if (crew.leads()) loss[example] += share * least;
  }
};

}  // namespace ndprop
