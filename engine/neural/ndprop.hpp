#pragma once
// Neural decision-propagation.
#include "engine/neural/warm_start.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop {

inline constexpr int kDefaultSweeps = 10;

const char* logic_name(Logic logic);
Logic logic_named(const std::string& name);

struct NdpropSettings {
  Logic logic = Logic::godel;
  int hidden = 32;
  int lanes = 32;  // the paper's logical dimension
  int iterations = 10;
  int sweeps = kDefaultSweeps;
  bool standardize = false;

  bool operator==(const NdpropSettings&) const = default;
};

// Where a run begins. Tensors have one lane of each cell.
struct Start {
  Batch batch;
  Degrees degrees{};  // empty: every atom is undecided
  Tensor facts{};     // may be empty
  Tensor evidence{};  // the first hidden state, as EvidenceState reads it; empty: drawn with `key`
  std::uint32_t key = 0;
  bool reads_falsity = true;  // if no rule does, decisions cannot change τ
  Warming warming{};
  // The p that the last run ended with: for each lane, or one for all. If given, it replaces `degrees`.
  Tensor last_membership{};
};

// The fuzzy well-founded model: τ = lfp C(·, φ) and φ = 1 - lfp C(·, 1 - τ), in turn.
// `rounds` is the plans' start_rounds.
Degrees soft_start(Tape& tape, const Cells& cells, int rounds, const Tensor& facts);

// All lanes of every example, advanced an iteration at a time. Nothing may be recording.
class Lanes {
 public:
  Lanes(Tape& tape, const GruParameters& gru, const NdpropSettings& settings, const Start& start);
  void iterate(int times = 1);
  const Degrees& degrees() const { return degrees_; }
  // p as [cell][lane]; valid until the next iteration.
  const Tensor& membership();
  // Each example's lane whose least decided atom is furthest from 1/2.
  const Choice* choose();

 private:
  Tensor repeated(const Tensor& tensor);

  Tape& tape_;
  const GruParameters& gru_;
  Cells cells_;
  bool standardize_, reads_falsity_;
  bool is_current_ = false;  // of membership_
  Degrees degrees_;
  Tensor facts_, state_, membership_;
};

// One lane of one example, from a host's copy of degrees [cell][lane].
std::span<const float> lane_of(std::span<const float> all, int lanes, const Placement& place, int lane,
                               std::vector<float>& into);

// `iterations` taped steps from the given degrees and state. Returns p.
Tensor iterate(Tape& tape, const Cells& cells, const GruParameters& gru, const NdpropSettings& settings,
               const Start& start, Tensor state);

// p in each example's chosen lane. Lanes are independent, so only that one is replayed on the tape.
Tensor run_ndprop(Tape& tape, const GruParameters& gru, const NdpropSettings& settings, const Start& start);

}  // namespace ndprop
