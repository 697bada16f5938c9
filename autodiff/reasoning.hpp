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
  int copies;
  Logic logic;
  int sweeps;

  int count() const { return batch.cells * copies; }
};

struct GruParameters {
  Tensor input_weight, hidden_weight, input_bias, hidden_bias;
  Layer head;

  static GruParameters named(const ParameterView& parameters, const std::string& prefix);
  static void declare(std::vector<ParameterSpec>& specs, const std::string& prefix, int hidden);
  int hidden() const { return hidden_weight.lanes; }
};

// An empty `falsity` reads `not a` as 1 - τ(a); `facts` may be empty too. Where nothing is
// recorded, a given `reuse` receives the result.
Tensor propagate(Tape& tape, const Cells& cells, const Tensor& falsity, const Tensor& facts,
                 const Tensor& reuse = {});

// Replaces `degrees.falsity` and `state`; in place, where nothing is recorded.
void decide(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize, Degrees& degrees,
            Tensor& state);

// Unstandardised decisions, each followed by a propagation. It records nothing.
void iterate_in_place(Tape& tape, const Cells& cells, const GruParameters& gru, const Degrees& degrees,
                      const Tensor& state, const Tensor& facts, int iterations);

Tensor complement(Tape& tape, const Tensor& in);
Tensor membership(Tape& tape, const Degrees& degrees);
void add_facts(Tape& tape, const Batch& batch, const int* source, const Tensor& scores, const Tensor& facts);

// First hidden states, for all copies or (given `choice`) the chosen ones.
Tensor random_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice, std::uint32_t key);
Tensor evidence_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice,
                      const Tensor& evidence);

// Makes the next backward() differentiate sum(weights * out). `weights` is device memory.
void seed_gradient(Tape& tape, const Tensor& out, const float* weights);

}  // namespace ndprop
