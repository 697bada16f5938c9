#include "frontends/workflows/reasoner/array_reasoner.hpp"

#include <cmath>

#include "frontends/workflows/reasoner/arrays.hpp"

namespace ndprop {

const char* ArrayReasoner::why_no_world() const {
  return setup_.takes_logits ? "every world with a model has a logit of minus infinity"
                             : "every world with a model has probability 0, perhaps by rounding. In 32 bits "
                               "a degree below 1e-38 is 0, "
                               "and one within 6e-8 of 1 has no complement; keep the degrees further from "
                               "both, or give logits, with logits=True";
}

void ArrayReasoner::refuse_impossible(int example) {
  fail("example ", example, ": with its rules, the program has no stable model whatever the inputs");
}

ArrayReasoner::ArrayReasoner(Device& device, const LoadedProgram& program,
                             const ArrayReasonerOptions& options, const Caller& caller)
    : setup_{device,
             {program, caller.reading, options.inputs, options.outputs},
             options.reasoning,
             {.kind = Reasoning::exact, .fuzzy = FuzzySettings::without_decisions()},
             options.logits,
             (options.cache_megabytes << 20) / 2},
      structures_(program, setup_.plain, options.reasoning.optimal ? Costs::kept : Costs::dropped,
                  setup_.cache_bytes),
      tape_(device) {
  ReasonerSettings& settings = setup_.settings;
  const Task& task = setup_.plain.task;
  std::vector<float> written;
  for (const LearntProbability& own : task.learnt) written.push_back(static_cast<float>(own.value));
  written_probabilities_ = {device, written};
  options.reasoning.apply(settings, options.ndprop.logic);
  if (settings.kind == Reasoning::fuzzy) {
    settings.fuzzy = FuzzySettings::tuned(specialize(task, slice_task(task, {{}})));
    settings.fuzzy.likelihood = true;
    options.ndprop.apply(settings.fuzzy.ndprop);
  }
  settings.samples = (settings.samples + kWorldsInWord - 1) / kWorldsInWord * kWorldsInWord;
  warn_of_idle(caller, settings, settings.kind == Reasoning::exact, task.rules);
  if (!task.groups.empty())
    if (const auto warning = overlap_warning(task, slice_task(task, {{}}), caller.stop()))
      caller.log.warn(*warning);
  if (settings.fuzzy.ndprop.iterations == 0) return;
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", settings.fuzzy.ndprop.hidden);
  first_policy_ = policy_.emplace(device, specs, 0).values.read();
}

void ArrayReasoner::check_inputs(const ArrayBatch& batch) const {
  const std::vector<Port>& ports = setup_.plain.inputs;
  const Numbers kind = setup_.takes_logits ? (has_circuits() ? Numbers::logits : Numbers::finite_logits)
                       : setup_.settings.kind == Reasoning::fuzzy ? Numbers::degrees
                                                                  : Numbers::probabilities;
  for (std::size_t i = 0; i < ports.size() && may_read(batch); ++i)
    check_array(setup_.device, ports[i], i, batch.inputs[i], batch.examples, kind);
  check_learnt(batch);
}

void ArrayReasoner::check_learnt(const ArrayBatch& batch) const {
  constexpr double kRounding = 1e-5;
  const std::vector<LearntProbability>& learnt = setup_.plain.task.learnt;
  for (const LearntProbability& own : learnt)
    if (!batch.has_learnt && !own.has_value)
      fail(own.place, ": the batch gives no probability for ", own.head);
  if (!batch.has_learnt || !may_read(batch)) return;
  const std::vector<float> values =
      download(setup_.device, batch.inputs[setup_.plain.inputs.size()], batch.examples * learnt.size());
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::size_t index = i % learnt.size();
    sum = values[i] + (index > 0 && learnt[index - 1].rule == learnt[index].rule ? sum : 0);
    if (!(values[i] >= 0 && sum <= learnt[index].room + kRounding))
      fail("example ", i / learnt.size(), ": ", learnt[index].place, ": the probability of ",
           learnt[index].head, " is negative or NaN, or takes its rule's sum over 1");
  }
}

Tensor ArrayReasoner::learnt_for(const ArrayBatch& batch, const Share& share) {
  const int count = static_cast<int>(setup_.plain.task.learnt.size());
  if (count == 0) return {nullptr, nullptr, 0, columns_of(share)};
  const Tensor learnt = tape_.zeroed(tape_.variable(count, columns_of(share)));
  if (batch.has_learnt)
    tape_.run(
        transfer(share, count, batch.inputs[setup_.plain.inputs.size()], learnt.data, Transfer::Way::in));
  else
    tape_.run(BiasClamp{count, learnt.columns, written_probabilities_.data(), 0, 1, learnt.data});
  return learnt;
}

// The caller's arrays are laid out as our own.
std::optional<GruParameters> ArrayReasoner::policy_for(const float* weights, float* grads) const {
  if (!policy_) return std::nullopt;
  GruParameters gru = GruParameters::named({*policy_, grads}, "");
  for (Tensor* tensor : {&gru.input_weight, &gru.hidden_weight, &gru.input_bias, &gru.hidden_bias,
                         &gru.head.weight, &gru.head.bias})
    if (weights) tensor->data = const_cast<float*>(weights) + (tensor->data - policy_->values.data());
  return gru;
}

// body(pass, share) for each share of the batch, with its inputs in place. If the inputs' gradients are
// wanted, it must run the backward pass.
void ArrayReasoner::run(ObservationCache& cache, const ArrayBatch& batch, ArrayGradients grads,
                        const Caller& caller, const Body& body, bool needs_surprises) {
  if (batch.examples == 0) return;
  const std::vector<Port>& ports = setup_.plain.inputs;
  const Task& task = setup_.plain.task;
  const std::optional<GruParameters> policy = policy_for(batch.policy, grads.policy);
  const bool has_surprises = needs_surprises || (setup_.takes_logits && has_circuits());
  setup_.device.on_stream(batch.stream, [&] {
    check_inputs(batch);
    for (const Share& share : cache.shares_of(batch, caller)) {
      tape_.reset();
      std::vector<Tensor> scores;
      for (const Family& family : std::span(task.families).first(task.read_families()))
        scores.push_back(tape_.variable(static_cast<int>(family.classes.size()),
                                        checked_cells(std::ssize(family.slots), columns_of(share))));
      for (std::size_t i = 0; i < ports.size(); ++i)
        take_input(tape_, share, ports[i], batch.inputs[i], scores[ports[i].family], setup_.takes_logits);
      std::vector<Tensor> inputs = scores;
      for (Tensor& input : inputs)
        input = has_surprises         ? surprises_of(tape_, input, setup_.takes_logits)
                : setup_.takes_logits ? softmax(tape_, input)
                                      : input;
      const Tensor learnt = learnt_for(batch, share);
      for (const Tensor& degrees : chances_(tape_, learnt))
        inputs.push_back(has_surprises ? surprises_of(tape_, degrees, false) : degrees);
      body(Pass{tape_, share.batches[0], inputs, batch.seed, policy ? &*policy : nullptr, share.labels.data(),
                has_surprises},
           share);
      for (std::size_t i = 0; i < ports.size() && grads.inputs; ++i)
        if (grads.inputs[i])
          give_gradient(tape_, share, ports[i], scores[ports[i].family], grads.inputs[i],
                        setup_.takes_logits);
      if (batch.has_learnt && grads.inputs && grads.inputs[ports.size()])
        tape_.run(
            transfer(share, learnt.rows, learnt.grad, grads.inputs[ports.size()], Transfer::Way::added_out));
    }
  });
}

// visit(output, its values, where they start) for the rows of Reasoner::outputs.
template <class Visit>
void ArrayReasoner::each_output(const Share& share, const Visit& visit) const {
  if (share.first_impossible) refuse_impossible(*share.first_impossible);
  std::size_t first = 0, output = 0;
  for (const Port& port : setup_.plain.outputs) {
    visit(output++, port.values.size(), first);
    first += port.values.size() * columns_of(share);
  }
}

// Outputs are given that there is a model. Where none was found they are all 0, which must not pass for a
// result.
void ArrayReasoner::check_outputs(const Share& share, const Tensor& rows, const Caller& caller) {
  const std::size_t columns = rows.columns;
  const std::vector<float> violations = download(setup_.device, rows.data + rows.size() - columns, columns);
  const bool is_sampled = setup_.settings.kind == Reasoning::sampled;
  std::vector<float> all;
  int first_unknown = INT_MAX;
  for (std::size_t column = 0; column < columns; ++column) {
    const int example = share.examples[column];
    bool is_unknown =
        is_sampled
            ? sampling_error(setup_.settings.samples * (1 - double{violations[column]})) >= kUselessError &&
                  violations[column] > 0
            : violations[column] == 1;
    if (!is_unknown) continue;
    if (for_outputs_.is_impossible(example, caller.stop())) refuse_impossible(example);
    if (all.empty()) all = tape_.read(rows);
    for (std::size_t i = column; !is_sampled && i + columns < all.size(); i += columns)
      is_unknown = is_unknown && all[i] == 0;
    if (is_unknown && setup_.settings.kind != Reasoning::fuzzy)
      first_unknown = std::min(first_unknown, example);
  }
  if (first_unknown == INT_MAX) return;
  caller.log.warn(concat(
      "example ", first_unknown, ": its outputs are unknown: ",
      is_sampled ? "too few of its sampled worlds have a stable model; raise --samples, or reason exactly"
                 : why_no_world()));
}

// Empty if it is none. `outputs` are worked out when first needed.
std::string ArrayReasoner::why_loss_is_a_floor(const Pass& pass, const ArrayBatch& batch, const Share& share,
                                               std::size_t column, std::vector<float>& outputs) {
  if (setup_.settings.kind == Reasoning::sampled)
    return "none of its sampled worlds fits, so its log-likelihood is a floor, and its gradient a guess; "
           "raise "
           "--samples, or reason exactly";
  if (outputs.empty()) {
    const NoGrad guard(tape_);
    outputs = tape_.read(share.reasoner.outputs(pass));
  }
  const auto degree = [&](std::size_t row) { return outputs[row * columns_of(share) + column]; };
  const auto is_too_true = [&](std::size_t row) { return 1 - degree(row) < CrossEntropy::kLeastComplement; };
  bool is_floor = false;
  std::size_t row = 0, place = share.examples[column] * setup_.plain.outputs.size();
  for (const Port& port : setup_.plain.outputs) {
    const int label = batch.labels ? batch.labels[place++] : kUnobserved;
    is_floor = is_floor || (label >= 0 && degree(row + label) < CrossEntropy::kLeastDegree) ||
               (label == kNoneTrue && port.values.size() == 1 && is_too_true(row));
    row += port.values.size();
  }
  if (!is_floor && !is_too_true(row)) return "";
  return "a fuzzy degree has rounded to 0 or 1, so its log-likelihood is a floor; reason exactly";
}

// Names the first example whose log-likelihood is a floor, or is minus infinity by rounding. One that is a
// floor because no inputs at all could fit becomes minus infinity.
void ArrayReasoner::check_losses(const Pass& pass, const Share& share, const ArrayBatch& batch,
                                 const Tensor& losses, const Caller& caller) {
  const ReasonerSettings& settings = setup_.settings;
  std::vector<float> logs = tape_.read(losses), outputs;
  std::map<int, std::string> causes;  // by example
  bool is_changed = false;
  for (std::size_t column = 0; column < logs.size(); ++column) {
    const int example = share.examples[column];
    const bool is_suspect = has_circuits() ? std::isinf(logs[column])
                            : settings.kind == Reasoning::sampled
                                ? found_no_world(-logs[column], settings.samples)
                                : logs[column] < std::log(2 * CrossEntropy::kLeastComplement);
    if (!is_suspect) continue;
    if (for_likelihoods_.is_impossible(example, caller.stop())) {
      logs[column] = -INFINITY;
      is_changed = true;
    } else if (has_circuits()) {
      causes[example] = concat("its observation is impossible with these inputs: ", why_no_world());
    } else if (std::string why = why_loss_is_a_floor(pass, batch, share, column, outputs); !why.empty()) {
      causes[example] = std::move(why);
    }
  }
  if (is_changed) setup_.device.upload(losses.data, logs.data(), logs.size() * sizeof(float));
  if (!causes.empty())
    caller.log.warn(concat("example ", causes.begin()->first, ": ", causes.begin()->second));
}

void ArrayReasoner::forward(const ArrayBatch& batch, float* const* outputs, const Caller& caller) {
  run(for_outputs_, batch, {}, caller, [&](const Pass& pass, const Share& share) {
    const NoGrad guard(tape_);
    const Tensor rows = share.reasoner.outputs(pass);
    if (may_read(batch)) check_outputs(share, rows, caller);
    each_output(share, [&](std::size_t i, std::size_t values, std::size_t first) {
      tape_.run(transfer(share, values, rows.data + first, outputs[i], Transfer::Way::out));
    });
  });
}

void ArrayReasoner::backward(const ArrayBatch& batch, const float* const* grad_outputs, ArrayGradients grads,
                             const Caller& caller) {
  if (const Reasoning kind = setup_.settings.kind; kind == Reasoning::sampled || kind == Reasoning::piecewise)
    fail(reasoning_name(kind), " outputs have no gradient; train on the log-likelihood");
  run(for_outputs_, batch, grads, caller, [&](const Pass& pass, const Share& share) {
    const Tensor rows = share.reasoner.outputs(pass);
    each_output(share, [&](std::size_t i, std::size_t values, std::size_t first) {
      if (grad_outputs[i])
        tape_.record(transfer(share, values, grad_outputs[i], rows.grad + first, Transfer::Way::in));
    });
    tape_.backward();
  });
}

void ArrayReasoner::log_likelihood(const ArrayBatch& batch, float* logs, ArrayGradients grads,
                                   const Caller& caller) {
  run(for_likelihoods_, batch, grads, caller, [&](const Pass& pass, const Share& share) {
    const Tensor losses = tape_.zeroed(tape_.constant(1, pass.batch.example_count));
    share.reasoner.add_loss(pass, {.scale = -1, .values = losses.data});
    tape_.backward();
    tape_.run(Mix{losses.columns, losses.data, share.impossible.data(), -1, 1, 0, losses.data});
    if (may_read(batch)) check_losses(pass, share, batch, losses, caller);
    tape_.run(transfer(share, 1, losses.data, logs, Transfer::Way::out));
  });
}

bool ArrayReasoner::add_rules(const ArrayBatch& batch, const Caller& caller) {
  const auto values = [&] {
    std::size_t count = 0;
    for (const Port& port : setup_.plain.outputs) count += port.values.size();
    return count;
  };
  const std::size_t before = values();
  structures_.numbers_of(batch.texts(), caller, /*may_add_values=*/true);
  if (values() == before) return false;
  // Their reasoners have a row for each value that there was; exact likelihoods have none.
  setup_.device.on_stream(batch.stream, [&] {
    for_outputs_.clear();
    if (!has_circuits()) for_likelihoods_.clear();
  });
  return true;
}

void ArrayReasoner::prepare(const ArrayBatch& batch, const Caller& caller) {
  setup_.device.on_stream(batch.stream, [&] { for_likelihoods_.shares_of(batch, caller); });
}

}  // namespace ndprop
