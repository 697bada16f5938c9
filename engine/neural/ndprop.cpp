#include "engine/neural/ndprop.hpp"

#include <array>

namespace ndprop {
namespace {

constexpr std::array<const char*, 4> kLogicNames{"godel", "product", "lukasiewicz", "sum-product"};

Tensor first_state(Tape& tape, const Cells& cells, int hidden, const Start& start, const Choice* choice) {
  if (start.evidence.data) return evidence_state(tape, cells, hidden, choice, start.evidence);
  return random_state(tape, cells, hidden, choice, start.key);
}

}  // namespace

const char* logic_name(Logic logic) { return kLogicNames.at(static_cast<std::size_t>(logic)); }

Logic logic_named(const std::string& name) {
  for (std::size_t i = 0; i < kLogicNames.size(); ++i)
    if (name == kLogicNames[i]) return static_cast<Logic>(i);
  fail("unknown logic '", name, "': use godel, product, lukasiewicz or sum-product");
}

Degrees soft_start(Tape& tape, const Cells& cells, int rounds, const Tensor& facts) {
  if (rounds == 0) {
    const Tensor truth = propagate(tape, cells, {}, facts);
    return {truth, complement(tape, truth)};
  }
  Tensor falsity = tape.zeroed(tape.constant(1, cells.count()));
  for (int round = 0; round < rounds; ++round) {
    const Tensor not_certain = complement(tape, propagate(tape, cells, falsity, facts));
    falsity = complement(tape, propagate(tape, cells, not_certain, facts));
  }
  return {propagate(tape, cells, falsity, facts), falsity};
}

Lanes::Lanes(Tape& tape, const GruParameters& gru, const NdpropSettings& settings, const Start& start)
    : tape_(tape),
      gru_(gru),
      cells_{start.batch, settings.lanes, settings.logic, settings.sweeps},
      standardize_(settings.standardize),
      reads_falsity_(start.reads_falsity),
      membership_(tape.constant(1, checked_cells(start.batch.cells, settings.lanes))) {
  degrees_ = {repeated(start.degrees.truth), repeated(start.degrees.falsity)};
  if (start.facts.data && reads_falsity_) facts_ = repeated(start.facts);
  state_ = first_state(tape, cells_, gru.hidden(), start, nullptr);
  Tensor last = start.last_membership;
  if (last.data && last.columns < cells_.count()) last = repeated(last);
  if (const Degrees warm = warm_start(tape, cells_, start.warming, last, state_); warm.truth.data)
    degrees_ = warm;
}

Tensor Lanes::repeated(const Tensor& tensor) {
  const Tensor out = tape_.constant(1, cells_.count());
  if (!tensor.data) return tape_.zeroed(out);
  tape_.run(Repeat{cells_.batch.cells, cells_.lanes, tensor.data, out.data});
  return out;
}

void Lanes::iterate(int times) {
  is_current_ = false;
  if (reads_falsity_)
    return decide_and_propagate(tape_, cells_, gru_, standardize_, degrees_, state_, facts_, times);
  for (int i = 0; i < times; ++i) decide(tape_, cells_, gru_, standardize_, degrees_, state_);
}

const Tensor& Lanes::membership() {
  if (!std::exchange(is_current_, true))
    tape_.run(membership_of(cells_.count(), degrees_.truth.data, degrees_.falsity.data, membership_.data));
  return membership_;
}

const Choice* Lanes::choose() {
  const int placements = cells_.batch.example_count;
  auto* margin = tape_.temporary<float>(Size{placements} * cells_.lanes);
  auto* choice = tape_.temporary<Choice>(placements);
  tape_.run(Margin{cells_.batch, cells_.lanes, degrees_.truth.data, degrees_.falsity.data, margin});
  tape_.run(ArgMax{placements, cells_.lanes, margin, choice});
  return choice;
}

std::span<const float> lane_of(std::span<const float> all, int lanes, const Placement& place, int lane,
                               std::vector<float>& into) {
  into.resize(place.atoms);
  for (int atom = 0; atom < place.atoms; ++atom) into[atom] = all[Size{place.cell(atom)} * lanes + lane];
  return into;
}

Tensor iterate(Tape& tape, const Cells& cells, const GruParameters& gru, const NdpropSettings& settings,
               const Start& start, Tensor state) {
  Degrees degrees = warm_start(tape, cells, start.warming, start.last_membership, state);
  if (!degrees.truth.data) degrees = start.degrees;
  if (!degrees.truth.data) degrees.truth = degrees.falsity = tape.zeroed(tape.constant(1, cells.count()));
  if (start.reads_falsity)
    decide_and_propagate(tape, cells, gru, settings.standardize, degrees, state, start.facts,
                         settings.iterations);
  else
    for (int i = 0; i < settings.iterations; ++i)
      decide(tape, cells, gru, settings.standardize, degrees, state);
  return membership(tape, degrees);
}

Tensor run_ndprop(Tape& tape, const GruParameters& gru, const NdpropSettings& settings, const Start& start) {
  const bool taped = tape.recording();
  const Choice* choice = nullptr;
  if (!taped || settings.lanes > 1) {
    const NoGrad guard(tape);
    Lanes lanes(tape, gru, settings, start);
    lanes.iterate(settings.iterations);
    choice = lanes.choose();
    if (!taped) {
      const Tensor out = tape.constant(1, start.batch.cells);
      tape.run(Pick{start.batch, settings.lanes, choice, lanes.membership().data, out.data});
      return out;
    }
  }
  Cells cells{start.batch, settings.lanes, settings.logic, settings.sweeps};
  const Tensor state = first_state(tape, cells, gru.hidden(), start, choice);
  cells.lanes = 1;
  return iterate(tape, cells, gru, settings, start, state);
}

}  // namespace ndprop
