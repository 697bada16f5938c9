#include "autodiff/reasoning.hpp"

namespace ndprop {
namespace {

void record_scaled(Tape& tape, const Tensor& in, float scale, const float* grad_out) {
  if (in.grad) tape.record(Mix{static_cast<int>(in.size()), in.grad, grad_out, 1, scale, 0, in.grad});
}

// An empty tensor passes: it stands for an operand that is left out.
void expect_cells_or_none(const Tensor& tensor, const Cells& cells, const char* operand) {
  if (tensor.data) expect_shape(tensor, 1, cells.count(), operand);
}

void check_decision(const Cells& cells, const GruParameters& gru, const Degrees& degrees,
                    const Tensor& state) {
  const int hidden = gru.hidden(), gates = 3 * hidden;
  expect_shape(gru.input_weight, gates, kGruInputs, "decide: the input weight");
  expect_shape(gru.hidden_weight, gates, hidden, "decide: the hidden weight");
  expect_shape(gru.head.weight, 1, hidden, "decide: the head's weight");
  if (gru.input_bias.size() != gates || gru.hidden_bias.size() != gates || gru.head.bias.size() != 1)
    throw Error("decide: a bias does not fit its weight", Error::Kind::internal);
  expect_shape(degrees.truth, 1, cells.count(), "decide: the truth");
  expect_shape(degrees.falsity, 1, cells.count(), "decide: the falsity");
  expect_shape(state, hidden, cells.count(), "decide: the state");
}

Gru weights_of(const GruParameters& gru) {
  return {gru.input_weight.data, gru.hidden_weight.data, gru.input_bias.data, gru.hidden_bias.data,
          gru.head.weight.data,  gru.head.bias.data,     gru.hidden()};
}

GruGradient gradient_of(const GruParameters& gru) {
  return {gru.input_weight.grad, gru.hidden_weight.grad, gru.input_bias.grad,
          gru.hidden_bias.grad,  gru.head.weight.grad,   gru.head.bias.grad};
}

// These two record the backward pass, and return the forward one for the caller to run.
Propagate record_propagation(Tape& tape, const Cells& cells, const Tensor& falsity, const Tensor& facts,
                             const Tensor& truth) {
  expect_cells_or_none(falsity, cells, "propagate: the falsity");
  expect_cells_or_none(facts, cells, "propagate: the facts");
  expect_cells_or_none(truth, cells, "propagate: the result");
  const Propagate op{cells.batch,  cells.lanes, cells.logic, cells.sweeps,
                     falsity.data, facts.data,  truth.data};
  if (falsity.grad || facts.grad) tape.record(PropagateGrad{op, truth.grad, falsity.grad, facts.grad});
  return op;
}

Iterate record_decision(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize,
                        Degrees& degrees, Tensor& state) {
  check_decision(cells, gru, degrees, state);
  const int count = cells.count();
  const bool taped = tape.recording();
  const Tensor next = taped ? tape.variable(gru.hidden(), count) : state;
  const Tensor falsity = taped ? tape.variable(1, count) : degrees.falsity;
  const Tensor logit = taped || standardize ? tape.variable(1, count) : Tensor{};
  Iterate op{};
  op.standardizes = standardize;
  op.decide = {.cells = count,
               .logic = cells.logic,
               .gru = weights_of(gru),
               .truth = degrees.truth.data,
               .falsity = degrees.falsity.data,
               .state = state.data,
               .next_state = next.data,
               .logit = logit.data,
               .next_falsity = standardize ? nullptr : falsity.data};
  const Tensor scaled = standardize ? tape.variable(1, count) : logit;
  op.update = {count, cells.logic, degrees.truth.data, degrees.falsity.data, scaled.data, falsity.data};
  const FalsifyGrad update_grad{op.update, falsity.grad, degrees.truth.grad, degrees.falsity.grad,
                                scaled.grad};
  tape.record(DecideGrad{op.decide, next.grad, logit.grad, degrees.truth.grad, degrees.falsity.grad,
                         state.grad, gradient_of(gru), cells.batch.live_cells, cells.lanes, update_grad});
  if (standardize) {
    op.scaling = {cells.batch, cells.lanes, logit.data, scaled.data,
                  tape.temporary<float>(Size{cells.batch.example_count} * cells.lanes)};
    tape.record(StandardizeGrad{op.scaling, scaled.grad, logit.grad});
    tape.record(update_grad);
  }
  degrees.falsity = falsity;
  state = next;
  return op;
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

Tensor propagate(Tape& tape, const Cells& cells, const Tensor& falsity, const Tensor& facts) {
  const Tensor truth = tape.variable(1, cells.count());
  tape.run(record_propagation(tape, cells, falsity, facts, truth));
  return truth;
}

void decide(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize, Degrees& degrees,
            Tensor& state) {
  record_decision(tape, cells, gru, standardize, degrees, state).decision([&](const Op& op) {
    tape.run(op);
  });
}

void decide_and_propagate(Tape& tape, const Cells& cells, const GruParameters& gru, bool standardize,
                          Degrees& degrees, Tensor& state, const Tensor& facts, int iterations) {
  const bool in_place = !tape.recording();
  for (int done = 0; done < iterations; done += in_place ? iterations : 1) {
    Iterate op = record_decision(tape, cells, gru, standardize, degrees, state);
    if (!in_place) degrees.truth = tape.variable(1, cells.count());
    op.propagate = record_propagation(tape, cells, degrees.falsity, facts, degrees.truth);
    op.iterations = in_place ? iterations : 1;
    tape.run(op);
  }
}

Tensor complement(Tape& tape, const Tensor& in) {
  expect_shape(in, 1, kAnyExtent, "complement: the input");
  const Tensor out = tape.variable(1, in.columns);
  tape.run(Mix{.count = in.columns,
               .first = nullptr,
               .second = in.data,
               .first_scale = 0,
               .second_scale = -1,
               .offset = 1,
               .out = out.data});
  record_scaled(tape, in, -1, out.grad);
  return out;
}

Tensor membership(Tape& tape, const Degrees& degrees) {
  expect_shape(degrees.truth, 1, kAnyExtent, "membership: the truth");
  expect_shape(degrees.falsity, 1, degrees.truth.columns, "membership: the falsity");
  const Tensor out = tape.variable(1, degrees.truth.columns);
  tape.run(membership_of(out.columns, degrees.truth.data, degrees.falsity.data, out.data));
  record_scaled(tape, degrees.truth, 0.5F, out.grad);
  record_scaled(tape, degrees.falsity, -0.5F, out.grad);
  return out;
}

void add_facts(Tape& tape, const Batch& batch, const RowTable& table, const Tensor& scores,
               const Tensor& facts) {
  expect_shape(facts, 1, batch.cells, "add_facts: the facts");
  // A network's scores [class][slot, example] are the same numbers as [class, slot][example].
  if (scores.size() != Size{table.rows} * batch.example_count)
    expect_shape(scores, table.rows, batch.example_count, "add_facts: the scores");
  tape.run(Facts{batch, table.row_of, scores.data, facts.data, Facts::Way::to_cells});
  if (scores.grad) tape.record(Facts{batch, table.row_of, scores.grad, facts.grad, Facts::Way::to_rows});
}

Tensor gather_rows(Tape& tape, const Batch& batch, const RowTable& table, const Tensor& cells) {
  expect_shape(cells, 1, batch.cells, "gather_rows: the cells");
  const Tensor out = tape.zeroed(tape.variable(table.rows, batch.example_count));
  tape.run(Facts{batch, table.row_of, out.data, cells.data, Facts::Way::to_rows});
  if (cells.grad) tape.record(Facts{batch, table.row_of, out.grad, cells.grad, Facts::Way::to_cells});
  return out;
}

Tensor random_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice, std::uint32_t key) {
  const Tensor state = tape.constant(hidden, choice ? cells.batch.cells : cells.count());
  auto* seeds = tape.temporary<std::uint32_t>(state.columns);
  tape.run(RandomState{cells.batch, cells.lanes, hidden, choice, key, seeds, state.data});
  return state;
}

Tensor evidence_state(Tape& tape, const Cells& cells, int hidden, const Choice* choice,
                      const Tensor& evidence) {
  expect_shape(evidence, Size{cells.lanes} * hidden * cells.batch.most_atoms, cells.batch.example_count,
               "evidence_state: the evidence");
  const Tensor state = tape.variable(hidden, choice ? cells.batch.cells : cells.count());
  tape.run(
      EvidenceState{cells.batch, cells.lanes, hidden, choice, evidence.data, state.data, /*backward=*/false});
  if (evidence.grad)
    tape.record(EvidenceState{cells.batch, cells.lanes, hidden, choice, evidence.grad, state.grad,
                              /*backward=*/true});
  return state;
}

void add_group_loss(Tape& tape, const Batch& batch, const GroupTargets& targets, const Tensor& degrees,
                    const LossSink& sink) {
  expect_shape(degrees, 1, batch.cells, "add_group_loss: the degrees");
  tape.record(GroupLoss{.batch = batch,
                        .groups = targets.groups,
                        .members = targets.members,
                        .weights = targets.weights,
                        .labels = targets.labels,
                        .scale = sink.scale,
                        .degree = degrees.data,
                        .loss = sink.values,
                        .grad = degrees.grad});
}

void seed_gradient(Tape& tape, const Tensor& out, const float* weights) {
  record_scaled(tape, out, 1, weights);
}

}  // namespace ndprop
