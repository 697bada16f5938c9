#include "engine/plan/batches.hpp"
#include "engine/program/normalize.hpp"
#include "frontends/api/handles.hpp"

using namespace ndprop;
using namespace ndprop::api;

struct ndprop_layer {
  ndprop_layer(Device& device, const PureProgram& pure, Logic logic, int examples, int sweeps)
      : plans(device, {compile(pure.rules, sharing_for(logic))}),
        batches(plans, examples),
        logic(logic),
        sweeps(sweeps),
        violation(pure.violation) {}

  Propagate op(const float* facts, const float* falsity, float* truth) const {
    if (!falsity && plans.start_rounds() > 0)
      fail("the program has a choice or a loop through negation, so 'falsity' must be given");
    return {batches[0], 1, logic, sweeps, falsity, facts, truth};
  }

  PlanSet plans;
  Batches batches;
  Logic logic;
  int sweeps;
  Atom violation;
};

ndprop_status ndprop_layer_create(ndprop_context* context, const ndprop_program* program, ndprop_logic logic,
                                  int lanes, int sweeps, ndprop_layer** layer) {
  return create(layer, {}, [&] {
    Device& device = *needed(context, "context").device;
    Program rules = needed(program, "program").program;
    if (static_cast<unsigned>(logic) > NDPROP_SUM_PRODUCT)
      fail("there is no logic ", static_cast<int>(logic));
    if (lanes < 1 || sweeps < 1) fail("lanes and sweeps must be at least 1");
    rules.externals.clear();
    const PureProgram pure = purify(normalize(rules));
    const int cells = checked_cells(std::max<Size>(pure.rules.atoms, 1), lanes);
    auto made = std::make_unique<ndprop_layer>(device, pure, static_cast<Logic>(logic), lanes, sweeps);
    // One pass each way takes all the scratch memory that later calls will need.
    const auto zeros = Buffer<float>::zeros(device, cells), truth = Buffer<float>::zeros(device, cells);
    const Propagate forward = made->op(zeros.data(), zeros.data(), truth.data());
    device.run(forward);
    device.run(PropagateGrad{forward, zeros.data(), nullptr, nullptr});
    device.wait();
    return made.release();
  });
}

void ndprop_layer_destroy(ndprop_layer* layer) { delete layer; }

int32_t ndprop_layer_atoms(const ndprop_layer* layer) { return layer ? layer->plans.plans()[0].atoms : 0; }

int32_t ndprop_layer_violation_atom(const ndprop_layer* layer) {
  return layer && layer->violation != kNoAtom ? static_cast<int32_t>(layer->violation) + 1 : 0;
}

ndprop_status ndprop_layer_forward(ndprop_layer* layer, const float* facts, const float* falsity,
                                   float* truth) {
  return guarded(
      [&] { needed(layer, "layer").plans.device().run(layer->op(facts, falsity, &needed(truth, "truth"))); });
}

ndprop_status ndprop_layer_backward(ndprop_layer* layer, const float* facts, const float* falsity,
                                    const float* grad_truth, float* grad_facts, float* grad_falsity) {
  return guarded([&] {
    needed(layer, "layer")
        .plans.device()
        .run(PropagateGrad{layer->op(facts, falsity, nullptr), &needed(grad_truth, "grad_truth"),
                           falsity ? grad_falsity : nullptr, grad_facts});
  });
}
