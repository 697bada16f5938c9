// A caller's arrays through a reasoner.
#include <deque>

#include "frontends/api/handles.hpp"
#include "frontends/workflows/reasoner/array_reasoner.hpp"

using namespace ndprop;
using namespace ndprop::api;

namespace {

constexpr Flags kReasonerFlags =
    "--reasoning --optimal --max-nodes --samples --logic --iterations --hidden --lanes";

// An array of `count` pointers, none of them null.
template <class T>
std::span<T* const> each_needed(T* const* pointers, std::size_t count, const char* name) {
  for (std::size_t i = 0; i < count; ++i) needed((&needed(pointers, name))[i], name);
  return {pointers, count};
}

ArrayReasonerOptions options_of(const ndprop_reasoner_options& given, Caller& caller) {
  if (static_cast<unsigned>(given.reasoning) > NDPROP_PIECEWISE)
    fail("there is no reasoning ", static_cast<int>(given.reasoning));
  const auto inputs = each_needed(given.inputs, given.input_count, "options->inputs"),
             outputs = each_needed(given.outputs, given.output_count, "options->outputs");
  ArrayReasonerOptions options{
      {inputs.begin(), inputs.end()},
      {outputs.begin(), outputs.end()},
      {.kind = reasoning_name(static_cast<Reasoning>(given.reasoning)), .optimal = given.optimal != 0},
      {.logic = given.logic ? given.logic : ""},
      given.logits != 0};
  take(kMaxNodes, given.max_nodes, options.reasoning.max_nodes, caller);
  take(kSamples, given.samples, options.reasoning.samples, caller);
  take(kIterations, given.iterations, options.ndprop.iterations, caller);
  take(kHidden, given.hidden, options.ndprop.hidden, caller);
  take(kLanes, given.lanes, options.ndprop.lanes, caller);
  constexpr std::int64_t kMostMegabytes = std::int64_t{1} << 40;
  if (given.cache_megabytes < 0 || given.cache_megabytes > kMostMegabytes)
    fail("cache_megabytes: ", given.cache_megabytes, " is not from 1 to ", kMostMegabytes);
  if (given.cache_megabytes > 0) options.cache_megabytes = given.cache_megabytes;
  return options;
}

// `shape` is null if the inputs are not read.
ArrayBatch batch_of(const ndprop_batch* batch, const ndprop_reasoner_shape* shape) {
  const ndprop_batch own = sized(batch, "batch");
  const bool has_learnt = shape && own.has_learnt != 0 && shape->learnt_count > 0;
  const std::size_t inputs_read = (shape ? shape->input_count : 0) + (has_learnt ? 1 : 0);
  if (own.examples > 0) each_needed(own.inputs, inputs_read, "batch->inputs");
  return {own.examples, own.inputs, own.labels,     own.rules, own.policy,
          own.seed,     own.stream, own.check != 0, has_learnt};
}

}  // namespace

struct ndprop_reasoner : ArrayReasoner {
  ndprop_reasoner(Device& device, const LoadedProgram& program, const ArrayReasonerOptions& options,
                  const Caller& caller)
      : ArrayReasoner(device, program, options, caller) {
    for (const Port& port : ports().inputs) {
      inputs.push_back(describe(port.pattern, port.values));
      std::vector<ndprop_port>& own = axes.emplace_back();
      for (const std::vector<std::string>& axis : port.axes) own.push_back(describe(port.pattern, axis));
      first_axes.push_back(own.data());
      axis_counts.push_back(own.size());
    }
    const std::vector<double> starts = starting_values(ports().task.learnt);
    for (const LearntProbability& own : ports().task.learnt)
      learnt.push_back({own.head.c_str(), own.place.c_str(), static_cast<std::size_t>(own.rule), own.room,
                        starts[learnt.size()]});
    values_of_inputs = values.size();
    describe_outputs();
  }

  void describe_outputs() {
    values.resize(values_of_inputs);
    outputs.clear();
    for (const Port& port : ports().outputs) outputs.push_back(describe(port.pattern, port.values));
    shape = {inputs.data(),         outputs.data(),        inputs.size(),     outputs.size(),
             first_policy().data(), first_policy().size(), first_axes.data(), axis_counts.data(),
             learnt.data(),         learnt.size()};
  }

  ndprop_port describe(const std::string& pattern, const std::vector<std::string>& own) {
    std::vector<const char*>& texts = values.emplace_back();
    for (const std::string& value : own) texts.push_back(value.c_str());
    return {pattern.c_str(), texts.data(), texts.size()};
  }

  ndprop_reasoner_shape shape{};
  std::vector<ndprop_port> inputs, outputs;
  std::deque<std::vector<const char*>> values;
  std::size_t values_of_inputs = 0;  // of those
  std::deque<std::vector<ndprop_port>> axes;
  std::vector<const ndprop_port*> first_axes;
  std::vector<std::size_t> axis_counts;
  std::vector<ndprop_learnt> learnt;
};

ndprop_status ndprop_reasoner_create(ndprop_context* context, const ndprop_program* program,
                                     const ndprop_reasoner_options* options, ndprop_reasoner** reasoner) {
  return create(reasoner, kReasonerFlags, [&] {
    Caller caller = hooked();
    const ArrayReasonerOptions own = options_of(sized(options, "options"), caller);
    return new ndprop_reasoner(*needed(context, "context").device, needed(program, "program"), own, caller);
  });
}

void ndprop_reasoner_destroy(ndprop_reasoner* reasoner) { delete reasoner; }

const ndprop_reasoner_shape* ndprop_reasoner_get_shape(const ndprop_reasoner* reasoner) {
  return reasoner ? &reasoner->shape : nullptr;
}

ndprop_status ndprop_reasoner_forward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                      float* const* outputs) {
  return guarded(kReasonerFlags, [&] {
    const ArrayBatch own = batch_of(batch, &needed(reasoner, "reasoner").shape);
    if (own.examples > 0) each_needed(outputs, reasoner->shape.output_count, "outputs");
    reasoner->forward(own, outputs, hooked());
  });
}

ndprop_status ndprop_reasoner_backward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                       const float* const* grad_outputs, float* const* grad_inputs,
                                       float* grad_policy) {
  return guarded(kReasonerFlags, [&] {
    const ArrayBatch own = batch_of(batch, &needed(reasoner, "reasoner").shape);
    if (own.examples > 0 && reasoner->shape.output_count > 0) needed(grad_outputs, "grad_outputs");
    reasoner->backward(own, grad_outputs, {grad_inputs, grad_policy}, hooked());
  });
}

ndprop_status ndprop_reasoner_log_likelihood(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                             float* log_likelihoods, float* const* grad_inputs,
                                             float* grad_policy) {
  return guarded(kReasonerFlags, [&] {
    const ArrayBatch own = batch_of(batch, &needed(reasoner, "reasoner").shape);
    if (own.examples > 0) needed(log_likelihoods, "log_likelihoods");
    reasoner->log_likelihood(own, log_likelihoods, {grad_inputs, grad_policy}, hooked());
  });
}

ndprop_status ndprop_reasoner_ask(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                  const ndprop_question* question) {
  return guarded(kReasonerFlags, [&] {
    const std::size_t inputs = needed(reasoner, "reasoner").shape.input_count;
    const ArrayBatch own = batch_of(batch, &reasoner->shape);
    const ndprop_question given = sized(question, "question");
    if (static_cast<unsigned>(given.kind) > NDPROP_SAMPLES)
      fail("there is no question ", static_cast<int>(given.kind));
    if (given.kind == NDPROP_SAMPLES && (given.count == 0 || given.count > ReasonerSettings::kMostSamples))
      fail("count: ", given.count, " is not from 1 to ", ReasonerSettings::kMostSamples);
    const ArrayQuestion asked{static_cast<ArrayQuestion::Kind>(given.kind), given.world, given.count,
                              given.results, given.grad_inputs};
    if (own.examples > 0)
      each_needed(given.results, asked.has_one_result() ? 1 : inputs, "question->results");
    if (own.examples > 0 && given.kind == NDPROP_LOG_PROBABILITY)
      each_needed(given.world, inputs, "question->world");
    reasoner->ask(own, asked, hooked());
  });
}

ndprop_status ndprop_reasoner_add_rules(ndprop_reasoner* reasoner, const ndprop_batch* batch) {
  return guarded(kReasonerFlags, [&] {
    if (needed(reasoner, "reasoner").add_rules(batch_of(batch, nullptr), hooked()))
      reasoner->describe_outputs();
  });
}

ndprop_status ndprop_reasoner_prepare(ndprop_reasoner* reasoner, const ndprop_batch* batch) {
  return guarded(kReasonerFlags,
                 [&] { needed(reasoner, "reasoner").prepare(batch_of(batch, nullptr), hooked()); });
}
