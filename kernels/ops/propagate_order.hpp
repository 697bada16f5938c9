#pragma once
// The order of a propagation's steps. A Team runs a step's items and waits for them:
//   bool run<Step>(begin, end, first = 0, sweep = -1)   true if any item says so, or if it cannot tell
// A team of one (Team::kSerial) takes `reverse` items last to first, and so needs no levels.
#include "kernels/ops/propagate.hpp"

// A team's run() exists on the host or on the device, not on both.
#ifdef __CUDACC__
#define ND_EITHER_SIDE _Pragma("nv_exec_check_disable")
#else
#define ND_EITHER_SIDE
#endif

namespace ndprop {

ND_EITHER_SIDE
template <Step S, class Team>
ND_INLINE void run_levels(Team& team, const Circuit& circuit, const Stage& stage) {
  if constexpr (Team::kSerial) {
    team.template run<S>(circuit.levels[stage.first_level], circuit.levels[stage.end_level]);
  } else {
    for (int i = stage.first_level; i < stage.end_level; ++i) {
      const int level = S == Step::reverse ? stage.end_level - 1 - (i - stage.first_level) : i;
      team.template run<S>(circuit.levels[level], circuit.levels[level + 1]);
    }
  }
}

// Returns the sweeps made; any later one would have repeated the last.
ND_EITHER_SIDE
template <class Team>
ND_INLINE int run_stage(Team& team, const Circuit& circuit, const Stage& stage, int sweeps, bool record) {
  const int first = stage.first_feedback, end = stage.end_feedback;
  if (first < end) team.template run<Step::reset>(first, end, first, record ? 0 : -1);
  for (int made = 1;; ++made) {
    run_levels<Step::evaluate>(team, circuit, stage);
    if (first == end || made == sweeps) return made;
    if (!team.template run<Step::feed>(first, end, first, record ? made : -1)) return made;
  }
}

ND_EITHER_SIDE
template <class Team>
ND_INLINE void reverse_stage(Team& team, const Circuit& circuit, const Stage& stage, int sweeps) {
  const int first = stage.first_feedback, end = stage.end_feedback;
  const int made = first < end ? run_stage(team, circuit, stage, sweeps, true) : 0;
  for (int sweep = sweeps - 1;; --sweep) {
    if (sweep < made - 1) {
      team.template run<Step::restore>(first, end, first, sweep);
      run_levels<Step::evaluate>(team, circuit, stage);
    }
    run_levels<Step::reverse>(team, circuit, stage);
    if (first == end || sweep == 0 || !team.template run<Step::carry>(first, end)) return;
  }
}

ND_EITHER_SIDE
template <bool Backward, class Team>
ND_INLINE void run_propagation(Team& team, const Circuit& circuit, int sweeps) {
  team.template run<Step::load>(0, circuit.atoms + 1);
  for (int i = 0; i < circuit.stage_count; ++i) run_stage(team, circuit, circuit.stages[i], sweeps, false);
  if constexpr (Backward) {
    team.template run<Step::clear>(circuit.atoms, circuit.rows + (Team::kSerial ? 0 : circuit.edges));
    team.template run<Step::seed>(0, circuit.atoms);
    for (int i = circuit.stage_count - 1; i >= 0; --i)
      reverse_stage(team, circuit, circuit.stages[i], sweeps);
    team.template run<Step::emit>(0, circuit.atoms);
  } else {
    team.template run<Step::store>(0, circuit.atoms);
  }
}

}  // namespace ndprop
