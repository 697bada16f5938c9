#pragma once
// The order of a propagation's steps. A Team applies a step to a range of items and waits for them:
//   bool run(step, begin, end)   true if any item says so, or if it cannot tell
// A team of one (Team::kSerial) takes Reverse items last to first, and so needs no levels.
#include "kernels/ops/propagate.hpp"

// A team's run() exists on the host or on the device, not on both.
#ifdef __CUDACC__
#define ND_EITHER_SIDE _Pragma("nv_exec_check_disable")
#else
#define ND_EITHER_SIDE
#endif

namespace ndprop {

template <class Step>
inline constexpr bool kRunsBackward = std::is_same_v<Step, step::Reverse>;

ND_EITHER_SIDE
template <class Team, class Step>
ND_INLINE void run_levels(Team& team, Step step, const Circuit& circuit, const Stage& stage) {
  if constexpr (Team::kSerial) {
    team.run(step, circuit.levels[stage.first_level], circuit.levels[stage.end_level]);
  } else {
    for (int i = stage.first_level; i < stage.end_level; ++i) {
      const int level = kRunsBackward<Step> ? stage.end_level - 1 - (i - stage.first_level) : i;
      team.run(step, circuit.levels[level], circuit.levels[level + 1]);
    }
  }
}

// Returns the sweeps made; any later one would have repeated the last.
ND_EITHER_SIDE
template <class Team>
ND_INLINE int run_stage(Team& team, const Circuit& circuit, const Stage& stage, int sweeps, bool record) {
  const int first = stage.first_feedback, end = stage.end_feedback;
  if (first < end) team.run(step::ResetFeedback{{first, record ? 0 : step::kUnrecorded}}, first, end);
  for (int made = 1;; ++made) {
    run_levels(team, step::Evaluate{}, circuit, stage);
    if (first == end || made == sweeps) return made;
    if (!team.run(step::AdvanceFeedback{{first, record ? made : step::kUnrecorded}}, first, end)) return made;
  }
}

// Goes back through a loop's sweeps. Those after convergence all had the last one's values.
ND_EITHER_SIDE
template <class Team>
ND_INLINE void reverse_stage(Team& team, const Circuit& circuit, const Stage& stage, int sweeps) {
  const int first = stage.first_feedback, end = stage.end_feedback;
  const int made = first < end ? run_stage(team, circuit, stage, sweeps, true) : 0;
  for (int sweep = sweeps - 1;; --sweep) {
    if (sweep < made - 1) {
      team.run(step::RestoreFeedback{{first, sweep}}, first, end);
      run_levels(team, step::Evaluate{}, circuit, stage);
    }
    run_levels(team, step::Reverse{}, circuit, stage);
    if (first == end || sweep == 0 || !team.run(step::CarryFeedback{}, first, end)) return;
  }
}

ND_EITHER_SIDE
template <bool Backward, class Team>
ND_INLINE void run_propagation(Team& team, const Circuit& circuit, int sweeps) {
  team.run(step::LoadOne{}, 0, 1);
  team.run(step::LoadInputs{}, 0, circuit.atoms);
  for (int i = 0; i < circuit.stage_count; ++i) run_stage(team, circuit, circuit.stages[i], sweeps, false);
  if constexpr (Backward) {
    team.run(step::ClearAdjoint{}, circuit.atoms, circuit.rows + (Team::kSerial ? 0 : circuit.edges));
    team.run(step::SeedAdjoint{}, 0, circuit.atoms);
    for (int i = circuit.stage_count - 1; i >= 0; --i)
      reverse_stage(team, circuit, circuit.stages[i], sweeps);
    team.run(step::StoreGradients{}, 0, circuit.atoms);
  } else {
    team.run(step::StoreTruth{}, 0, circuit.atoms);
  }
}

}  // namespace ndprop
