#include "autodiff/reasoning.hpp"

namespace ndprop {
namespace {

void record_scaled(Tape& tape, const Tensor& in, float scale, const float* grad_out) {
  if (in.grad) tape.record(Mix{static_cast<int>(in.size()), in.grad, grad_out, 1, scale, 0, in.grad});
}

Gru weights_of(const GruParameters& gru) {
  return {gru.input_weight.data, gru.hidden_weight.data, gru.input_bias.data, gru.hidden_bias.data,
          gru.head.weight.data,  gru.head.bias.data,     gru.hidden()};
}

GruGradient gradient_of(const GruParameters& gru) {
  return {gru.input_weight.grad, gru.hidden_weight.grad, gru.input_bias.grad,
          gru.hidden_bias.grad,  gru.head.weight.grad,   gru.head.bias.grad};
}

}  // namespace

GruParameters GruParameters::named(const ParameterView& parameters, const std::string& prefix) {
  return {parameters[prefix + "cell.weight_ih"], parameters[prefix + "cell.weight_hh"],
          parameters[prefix + "cell.bias_ih"], parameters[prefix + "cell.bias_hh"],
          Layer::named(parameters, prefix + "head")};
}

void GruParameters::declare(std::vector<ParameterSpec>& specs, const std::string& prefix, int hidden) {
  if (hidden < 1 || hidden > kMaxHidden)
    fail("the hidden size must be from 1 to ", kMaxHidden, ", not ", hidden);
  const Size gates = Size{3} * hidden;
  specs.push_back({prefix + "cell.weight_ih", {gates, kGruInputs}, hidden});
  specs.push_back({prefix + "cell.weight_hh", {gates, hidden}, hidden});
  specs.push_back({prefix + "cell.bias_ih", {gates}, hidden});
  specs.push_back({prefix + "cell.bias_hh", {gates}, hidden});
  Layer::declare(specs, prefix + "head", {1, hidden});
}

Tensor propagate(Tape& tape, const Cells& cells, const Tensor& falsity, const Tensor& facts,
                 const Tensor& reuse) {
  const Tensor truth = reuse.data && !tape.recording() ? reuse : tape.variable(1, cells.count());
  const Propagate op{cells.batch,  cells.copies, cells.logic, cells.sweeps,
                     falsity.data, facts.data,   truth.data};
  tape.run(op);
  if (falsity.grad || facts.grad) tape.record(PropagateGrad{op, truth.grad, falsity.grad, facts.grad});
  return truth;
}

void decide(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize, Degrees& degrees,
            Tensor& state) {
  const int count = cells.count();
  const bool taped = tape.recording();
  const Tensor next = taped ? tape.variable(gru.hidden(), count) : state;
  const Tensor falsity = taped ? tape.variable(1, count) : degrees.falsity;
  Tensor logit = taped || standardize ? tape.variable(1, count) : Tensor{};
  const Decide op{count,
                  cells.logic,
                  weights_of(gru),
                  degrees.truth.data,
                  degrees.falsity.data,
                  state.data,
                  next.data,
                  logit.data,
                  standardize ? nullptr : falsity.data};
  tape.run(op);
  tape.record(DecideGrad{op, next.grad, logit.grad, degrees.truth.grad, degrees.falsity.grad, state.grad,
                         gradient_of(gru)});
  if (standardize) {
    const Tensor scaled = tape.variable(1, count);
    const Standardize scaling{cells.batch, cells.copies, logit.data, scaled.data,
                              tape.temporary<float>(Size{cells.batch.column_count} * cells.copies)};
    tape.run(scaling);
    tape.record(StandardizeGrad{scaling, scaled.grad, logit.grad});
    logit = scaled;
  }
  const Falsify update{count,      cells.logic, degrees.truth.data, degrees.falsity.data,
                       logit.data, falsity.data};
  if (standardize) tape.run(update);
  tape.record(FalsifyGrad{update, falsity.grad, degrees.truth.grad, degrees.falsity.grad, logit.grad});
  degrees.falsity = falsity;
  state = next;
}

void iterate_in_place(Tape& tape, const Cells& cells, const GruParameters& gru, const Degrees& degrees,
                      const Tensor& state, const Tensor& facts, int iterations) {
  float *truth = degrees.truth.data, *falsity = degrees.falsity.data;
  tape.run(Iterate{
      {cells.count(), cells.logic, weights_of(gru), truth, falsity, state.data, state.data, nullptr, falsity},
      {cells.batch, cells.copies, cells.logic, cells.sweeps, falsity, facts.data, truth},
      iterations});
}

Tensor complement(Tape& tape, const Tensor& in) {
  const Tensor out = tape.variable(1, in.lanes);
  tape.run(Mix{in.lanes, nullptr, in.data, 0, -1, 1, out.data});
  record_scaled(tape, in, -1, out.grad);
  return out;
}

Tensor membership(Tape& tape, const Degrees& degrees) {
  const Tensor out = tape.variable(1, degrees.truth.lanes);
  tape.run(membership_of(out.lanes, degrees.truth.data, degrees.falsity.data, out.data));
  record_scaled(tape, degrees.truth, 0.5F, out.grad);
  record_scaled(tape, degrees.falsity, -0.5F, out.grad);
  return out;
}

void add_facts(Tape& tape, const Batch& batch, const int* source, const Tensor& scores, const Tensor& facts) {
  tape.run(Facts{batch, source, scores.data, facts.data, false});
  if (scores.grad) tape.record(Facts{batch, source, scores.grad, facts.grad, true});
}

Tensor random_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice, std::uint32_t key) {
  const Tensor state = tape.constant(hidden, choice ? cells.batch.cells : cells.count());
  auto* seeds = tape.temporary<std::uint32_t>(state.lanes);
  tape.run(Seeds{cells.batch, cells.copies, choice, key, seeds});
  tape.run(RandomState{state.lanes, hidden, seeds, state.data});
  return state;
}

Tensor evidence_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice,
                      const Tensor& evidence) {
  const Tensor state = tape.variable(hidden, choice ? cells.batch.cells : cells.count());
  tape.run(EvidenceState{cells.batch, cells.copies, hidden, choice, evidence.data, state.data, false});
  if (evidence.grad)
    tape.record(EvidenceState{cells.batch, cells.copies, hidden, choice, evidence.grad, state.grad, true});
  return state;
}

void seed_gradient(Tape& tape, const Tensor& out, const float* weights) {
  record_scaled(tape, out, 1, weights);
}

}  // namespace ndprop
