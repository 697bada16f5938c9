#pragma once
// Taped operations on degrees. A tensor of degrees is one row of cells.
#include "autodiff/layers.hpp"

namespace ndprop {

struct Degrees {
  Tensor truth, falsity;
};

// What every operation on a batch's cells needs to know.
struct Cells {
  Batch batch;
  int lanes;
  Logic logic;
  int sweeps;

  int count() const { return batch.cells * lanes; }
};

struct GruParameters {
  Tensor input_weight, hidden_weight, input_bias, hidden_bias;
  Layer head;

  static GruParameters named(const ParameterView& parameters, const std::string& prefix);
  static void declare(std::vector<ParameterSpec>& specs, const std::string& prefix, int hidden);
  int hidden() const { return hidden_weight.columns; }
};

// An empty `falsity` reads `not a` as 1 - τ(a); `facts` may be empty too.
Tensor propagate(Tape& tape, const Cells& cells, const Tensor& falsity, const Tensor& facts);

// Replaces `degrees.falsity` and `state`; in place, where nothing is recorded.
void decide(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize, Degrees& degrees,
            Tensor& state);

// That and then a propagation, which replaces `degrees.truth`, so many times.
void decide_and_propagate(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize,
                          Degrees& degrees, Tensor& state, const Tensor& facts, int iterations);

Tensor complement(Tape& tape, const Tensor& in);
Tensor membership(Tape& tape, const Degrees& degrees);

// Ties the atoms of a batch's circuits to the rows of a matrix [row][example].
struct RowTable {
  const int* row_of;  // on the device, for each atom of each circuit; Facts::kNoRow for none
  int rows;
};
// Adds each row of `scores` to the facts of its atom.
void add_facts(Tape& tape, const Batch& batch, const RowTable& table, const Tensor& scores,
               const Tensor& facts);
// The other way. A row that an example's circuit has no atom for is 0.
Tensor gather_rows(Tape& tape, const Batch& batch, const RowTable& table, const Tensor& cells);

// First hidden states, for all lanes or (given `choice`) the chosen ones.
Tensor random_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice, std::uint32_t key);
Tensor evidence_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice,
                      const Tensor& evidence);

// Where a loss goes.
struct LossSink {
  float scale;    // of its gradient
  float* values;  // device memory, which it adds to for each example of the batch
};

// GroupLoss's tables, on the device.
struct GroupTargets {
  int groups;
  const Member* members;
  const GroupWeights* weights;
  const int* labels;
};
// Losses are only recorded: they run, values and all, in the backward pass.
void add_group_loss(Tape& tape, const Batch& batch, const GroupTargets& targets, const Tensor& degrees,
                    const LossSink& sink);

// Makes the next backward() differentiate sum(weights * out). `weights` is device memory.
void seed_gradient(Tape& tape, const Tensor& out, const float* weights);

}  // namespace ndprop
