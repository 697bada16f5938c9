// Takes a caller's arrays through a reasoner.
#include <cmath>
#include <deque>

#include "frontends/api/observation_cache.hpp"

using namespace ndprop;
using namespace ndprop::api;

namespace {

std::vector<std::string> texts_in(const char* const* texts, size_t count, const char* name) {
  std::vector<std::string> all;
  for (size_t i = 0; i < count; ++i) all.emplace_back(&needed((&needed(texts, name))[i], name));
  return all;
}

ReasonerSettings settings_for(const ndprop_reasoner_options& options, const Task& task) {
  if (static_cast<unsigned>(options.reasoning) > NDPROP_FUZZY)
    fail("there is no reasoning ", static_cast<int>(options.reasoning));
  if (std::min<std::int64_t>(
          {options.samples, options.iterations, options.hidden, options.lanes, options.max_nodes}) < 0 ||
      options.max_nodes > Budget::kMostNodes)
    fail("samples, iterations, hidden, lanes and max_nodes must not be negative, and max_nodes at most ",
         Budget::kMostNodes);
  ReasonerSettings settings{.kind = static_cast<Reasoning>(options.reasoning),
                            .fuzzy = FuzzySettings::without_decisions(),
                            .optimal = options.optimal != 0};
  const auto only_for = [&](Reasoning kind, bool is_set, const char* names) {
    if (is_set && settings.kind != kind)
      fail(names, " for ", reasoning_name(kind), " reasoning, not for ", reasoning_name(settings.kind));
  };
  only_for(Reasoning::exact, options.max_nodes > 0, "max_nodes is");
  only_for(Reasoning::sampled, options.samples > 0, "samples is");
  only_for(Reasoning::fuzzy,
           options.logic || options.iterations > 0 || options.hidden > 0 || options.lanes > 0,
           "logic, iterations, hidden and lanes are");
  if (!settings.optimal && !task.rules.minimize.empty())
    hooked_log().warn("weak constraints and #minimize play no part without `optimal`");
  if (options.samples > 0) settings.samples = options.samples;
  if (settings.kind != Reasoning::fuzzy) return settings;
  NdpropSettings& ndprop =
      (settings.fuzzy = FuzzySettings::tuned(specialize(task, slice_task(task, {{}})))).ndprop;
  settings.fuzzy.likelihood = true;
  if (options.logic) ndprop.logic = logic_named(options.logic);
  if (options.iterations > 0) ndprop.iterations = options.iterations;
  if (options.hidden > 0) ndprop.hidden = options.hidden;
  if (options.lanes > 0) ndprop.lanes = options.lanes;
  return settings;
}

// A GPU's memory is not read, as that would make the host wait.
void check_degrees(const Port& port, std::size_t index, const float* degrees, std::size_t examples,
                   bool must_add_up) {
  constexpr float kMostRounding = 0.02F;  // as from 16-bit floats
  const std::size_t values = port.values.size();
  for (std::size_t example = 0; example < examples; ++example, degrees += values) {
    const auto refuse = [&](const auto&... cause) {
      fail("input ", index, " (", port.pattern, "), example ", example, ": ", cause...);
    };
    float sum = 0;
    for (const float degree : std::span(degrees, values)) {
      if (!(degree >= 0 && degree <= 1))
        refuse(std::isnan(degree) ? "NaN" : concat(degree), " is not a degree from 0 to 1");
      sum += degree;
    }
    if (must_add_up && values > 1 && std::abs(sum - 1) > kMostRounding)
      refuse("its degrees add up to ", sum, ", but exactly one of its values is true; is a softmax missing?");
  }
}

}  // namespace

struct ndprop_reasoner {
 public:
  explicit ndprop_reasoner(ReasonerSetup own) : setup(std::move(own)), tape_(setup.device) {
    for (const auto* ports : {&setup.plain->inputs, &setup.plain->outputs}) {
      for (const Port& port : *ports) {
        std::vector<const char*>& values = values_.emplace_back();
        for (const std::string& value : port.values) values.push_back(value.c_str());
        ports_.push_back({port.pattern.c_str(), values.data(), values.size()});
      }
    }
    if (const NdpropSettings& ndprop = setup.settings.fuzzy.ndprop; ndprop.iterations > 0) {
      std::vector<ParameterSpec> specs;
      GruParameters::declare(specs, "", ndprop.hidden);
      first_policy_ = policy_.emplace(setup.device, specs, 0).values.read();
    }
    const std::size_t inputs = setup.plain->inputs.size();
    shape = {ports_.data(),          ports_.data() + inputs, inputs,
             ports_.size() - inputs, first_policy_.data(),   first_policy_.size()};
  }

  // body(pass, share) for each share of the batch, with its inputs in place. If there is a `grad_inputs`, it
  // must run the backward pass.
  template <class Body>
  void run(ObservationCache& cache, const ndprop_batch& batch, float* const* grad_inputs, float* grad_policy,
           const Body& body) {
    const std::vector<Port>& ports = setup.plain->inputs;
    for (std::size_t i = 0; i < ports.size() && batch.examples > 0; ++i) {
      const float* degrees = &needed((&needed(batch.inputs, "batch->inputs"))[i], "batch->inputs[i]");
      if (setup.device.is_host())
        check_degrees(ports[i], i, degrees, batch.examples, setup.settings.kind != Reasoning::fuzzy);
    }
    const std::optional<GruParameters> policy = policy_for(batch.policy, grad_policy);
    setup.device.on_stream(batch.stream, [&] {
      for (const Share& share : cache.shares_of(batch)) {
        tape_.reset();
        std::vector<Tensor> scores;
        for (const Family& family : setup.plain->task.families)
          scores.push_back(tape_.variable(static_cast<int>(family.classes.size()),
                                          checked_cells(std::ssize(family.slots), columns_of(share))));
        for (std::size_t i = 0; i < ports.size(); ++i)
          take_input(share, ports[i], batch.inputs[i], scores[ports[i].family]);
        body(Pass{tape_, share.batches[0], scores, batch.seed, policy ? &*policy : nullptr}, share);
        for (std::size_t i = 0; i < ports.size() && grad_inputs; ++i)
          if (grad_inputs[i]) give_gradient(share, ports[i], scores[ports[i].family], grad_inputs[i]);
      }
    });
  }

  // visit(output, its values, where they start) for the rows of Reasoner::outputs.
  template <class Visit>
  void each_output(const Share& share, const Visit& visit) const {
    if (share.first_impossible)
      fail("example ", *share.first_impossible,
           ": with its rules, the program has no stable model whatever the inputs");
    Size first = 0;
    for (std::size_t i = 0; i < shape.output_count; ++i) {
      const int values = static_cast<int>(shape.outputs[i].value_count);
      visit(i, values, first);
      first += Size{values} * columns_of(share);
    }
  }

  static int columns_of(const Share& share) { return share.batches[0].example_count; }
  static Transfer transfer(const Share& share, int values, const float* from, float* to, Transfer::Way way,
                           Size pitch = 0) {
    return {
        values, columns_of(share), pitch > 0 ? pitch : columns_of(share), share.example_of.data(), from, to,
        way};
  }

  ReasonerSetup setup;
  ndprop_reasoner_shape shape{};
  ObservationCache for_outputs{setup, Purpose::answering}, for_likelihoods{setup, Purpose::training};

 private:
  // The second class of a lone atom is its being false.
  void take_input(const Share& share, const Port& port, const float* degrees, const Tensor& scores) {
    float* own = scores.data + Size{port.slot} * columns_of(share);
    tape_.run(transfer(share, static_cast<int>(port.values.size()), degrees, own, Transfer::Way::in,
                       scores.columns));
    if (port.values.size() == 1)
      tape_.run(Mix{columns_of(share), nullptr, own, 0, -1, 1, own + scores.columns});
  }

  void give_gradient(const Share& share, const Port& port, const Tensor& scores, float* grads) {
    float* own = scores.grad + Size{port.slot} * columns_of(share);
    if (port.values.size() == 1) tape_.run(Mix{columns_of(share), own, own + scores.columns, 1, -1, 0, own});
    tape_.run(transfer(share, static_cast<int>(port.values.size()), own, grads, Transfer::Way::added_out,
                       scores.columns));
  }

  // The caller's arrays are laid out as our own.
  std::optional<GruParameters> policy_for(const float* weights, float* grads) const {
    if (!policy_) return std::nullopt;
    GruParameters gru = GruParameters::named({*policy_, grads}, "");
    for (Tensor* tensor : {&gru.input_weight, &gru.hidden_weight, &gru.input_bias, &gru.hidden_bias,
                           &gru.head.weight, &gru.head.bias})
      if (weights) tensor->data = const_cast<float*>(weights) + (tensor->data - policy_->values.data());
    return gru;
  }

  Tape tape_;
  std::optional<Parameters> policy_;
  std::vector<float> first_policy_;
  std::deque<std::vector<const char*>> values_;
  std::vector<ndprop_port> ports_;
};

ndprop_status ndprop_reasoner_create(ndprop_context* context, const ndprop_program* program,
                                     const ndprop_reasoner_options* options, ndprop_reasoner** reasoner) {
  return create(reasoner, [&] {
    Device& device = *needed(context, "context").device;
    const ndprop_reasoner_options own = sized(options, "options");
    const auto plain = std::make_shared<const PortedTask>(
        needed(program, "program"), texts_in(own.inputs, own.input_count, "options->inputs"),
        texts_in(own.outputs, own.output_count, "options->outputs"));
    return new ndprop_reasoner({device, *program, plain, settings_for(own, plain->task),
                                own.max_nodes > 0 ? own.max_nodes : Budget::kDefaultNodes});
  });
}

void ndprop_reasoner_destroy(ndprop_reasoner* reasoner) { delete reasoner; }

const ndprop_reasoner_shape* ndprop_reasoner_get_shape(const ndprop_reasoner* reasoner) {
  return reasoner ? &reasoner->shape : nullptr;
}

ndprop_status ndprop_reasoner_forward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                      float* const* outputs) {
  return guarded([&] {
    ndprop_reasoner& own = needed(reasoner, "reasoner");
    own.run(
        own.for_outputs, sized(batch, "batch"), nullptr, nullptr, [&](const Pass& pass, const Share& share) {
          const NoGrad guard(pass.tape);
          const Tensor rows = share.reasoner.outputs(pass);
          own.each_output(share, [&](std::size_t i, int values, Size first) {
            pass.tape.run(ndprop_reasoner::transfer(share, values, rows.data + first,
                                                    &needed((&needed(outputs, "outputs"))[i], "outputs[i]"),
                                                    Transfer::Way::out));
          });
        });
  });
}

ndprop_status ndprop_reasoner_backward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                       const float* const* grad_outputs, float* const* grad_inputs,
                                       float* grad_policy) {
  return guarded([&] {
    ndprop_reasoner& own = needed(reasoner, "reasoner");
    if (own.setup.settings.kind == Reasoning::sampled)
      fail("sampled outputs have no gradient; train on the log-likelihood");
    own.run(own.for_outputs, sized(batch, "batch"), grad_inputs, grad_policy,
            [&](const Pass& pass, const Share& share) {
              const Tensor rows = share.reasoner.outputs(pass);
              own.each_output(share, [&](std::size_t i, int values, Size first) {
                if (const float* grads = (&needed(grad_outputs, "grad_outputs"))[i])
                  pass.tape.record(
                      ndprop_reasoner::transfer(share, values, grads, rows.grad + first, Transfer::Way::in));
              });
              pass.tape.backward();
            });
  });
}

ndprop_status ndprop_reasoner_log_likelihood(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                             float* log_likelihoods, float* const* grad_inputs,
                                             float* grad_policy) {
  return guarded([&] {
    ndprop_reasoner& own = needed(reasoner, "reasoner");
    own.run(own.for_likelihoods, sized(batch, "batch"), grad_inputs, grad_policy,
            [&](const Pass& pass, const Share& share) {
              const Tensor losses = pass.tape.zeroed(pass.tape.constant(1, pass.batch.example_count));
              share.reasoner.add_loss(pass, {.scale = -1, .values = losses.data});
              pass.tape.backward();
              pass.tape.run(Mix{losses.columns, losses.data, share.impossible.data(), -1, 1, 0, losses.data});
              pass.tape.run(ndprop_reasoner::transfer(
                  share, 1, losses.data, &needed(log_likelihoods, "log_likelihoods"), Transfer::Way::out));
            });
  });
}

ndprop_status ndprop_reasoner_prepare(ndprop_reasoner* reasoner, const ndprop_batch* batch) {
  return guarded([&] {
    ndprop_reasoner& own = needed(reasoner, "reasoner");
    const ndprop_batch examples = sized(batch, "batch");
    own.setup.device.on_stream(examples.stream, [&] { own.for_likelihoods.shares_of(examples); });
  });
}
